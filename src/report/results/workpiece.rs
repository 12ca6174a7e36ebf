//! The files that take a design to the workshop.

use crate::Result;
use crate::config::Config;
use crate::report::{Table, dxf};
use crate::store::Folder;
use crate::study::Workpiece;
use crate::words::{counted, rounded};

pub(super) fn holes(piece: &Workpiece) -> Table {
    Table::new("holes.csv")
        .numbers("x_mm", piece.holes().map(|hole| hole.x_mm))
        .numbers("y_mm", piece.holes().map(|hole| hole.y_mm))
        .numbers("diameter_mm", piece.holes().map(|hole| hole.diameter_mm))
}

pub(super) fn write_drawing(piece: &Workpiece, folder: &mut Folder) -> Result<()> {
    folder.write("holes.dxf", |out| dxf::write(out, piece))
}

/// Writes best.toml, under a comment that says what it is.
pub(super) fn write_config(config: &Config, comment: &str, folder: &mut Folder) -> Result<()> {
    folder.put("best.toml", format!("# {comment}\n{}", config.to_toml_in(folder.path())))
}

/// The count of holes and the plate's size.
pub(super) fn headline(piece: &Workpiece) -> (&'static str, String) {
    let size = piece.outline.size();
    let patch = if piece.is_patch {
        ": only the patch that the judged passes use (set grating.width_mm and height_mm for a whole plate)"
    } else {
        ""
    };
    let (count, width, height) =
        (counted(piece.holes().len()), rounded(size.x, 9), rounded(size.y, 9));
    ("Holes to make", format!("{count} in a plate of {width} × {height} mm{patch}"))
}
