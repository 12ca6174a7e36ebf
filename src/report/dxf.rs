//! A workpiece as a DXF drawing of the R2000 version, the first that states its units.

use std::fmt::Display;
use std::io::{self, Write};

use crate::formatting::{exact, rounded};
use crate::geometry::Point;
use crate::input::drawing::PLACEMENT_MARK;
use crate::model::diffuser_view::Rect;
use crate::study::Workpiece;

/// Each layer's name and its colour in AutoCAD's index.
const LAYERS: [(&str, u8); 6] =
    [("0", 7), ("HOLES", 7), ("HOLES_BACK", 4), ("OUTLINE", 3), ("DATUM", 1), ("NOTES", 8)];

/// The handles of the objects that others point to. All the rest count up from `FIRST_FREE`.
const ROOT: usize = 1;
const GROUPS: usize = 2;
const PLOT_STYLES: usize = 3;
const PLOT_STYLE: usize = 4;
const SPACES: [(&str, usize); 2] = [("*Model_Space", 5), ("*Paper_Space", 6)];
const FIRST_FREE: usize = 16;
/// More handles than the tables, blocks, outline, datum and notes take.
const FIXED_HANDLES: usize = 64;

/// The notes' height and the datum's arms, as a share of the grating's width.
const LETTERING: f64 = 1.0 / 70.0;

/// A group code and its value.
type GroupValue<'a> = (u16, &'a dyn Display);

struct Drawing<'a> {
    out: &'a mut dyn Write,
    next_handle: usize,
}

/// The grating in mm, seen from the Sun. Only holes are circles. The same piece gives the same bytes.
pub(crate) fn write(out: &mut dyn Write, piece: &Workpiece) -> io::Result<()> {
    let mut drawing = Drawing { out, next_handle: FIRST_FREE };
    let (notes, size) = (notes(piece), LETTERING * piece.outline.size().x);
    let line = |index: usize| piece.outline.low - Point::new(0.0, 2.0 * size * (index + 1) as f64);
    let extents =
        Rect::about_origin(size, size).including(piece.outline.high).including(line(notes.len()));
    let placement = piece.placement.map(|(key, value)| format!("{key}={}", exact(value)));
    drawing.put(&[(999, &format_args!("{PLACEMENT_MARK} {}", placement.join(" ")))])?;
    drawing.section("HEADER", |drawing| drawing.header(extents, 2 * piece.holes.len()))?;
    drawing.section("CLASSES", Drawing::classes)?;
    drawing.section("TABLES", |drawing| drawing.tables(extents))?;
    drawing.section("BLOCKS", Drawing::blocks)?;
    drawing.section("ENTITIES", |drawing| {
        drawing.holes(piece)?;
        drawing.outline(piece.outline)?;
        drawing.datum(size)?;
        notes.iter().enumerate().try_for_each(|(index, note)| drawing.note(note, line(index), size))
    })?;
    drawing.section("OBJECTS", Drawing::objects)?;
    drawing.put(&[(0, &"EOF")])
}

fn notes(piece: &Workpiece) -> Vec<String> {
    let mut notes =
        vec!["Millimetres, seen from the Sun. The datum is at x = 0, y = 0.".to_owned()];
    if piece.flare != 0.0 {
        let change = rounded(2.0 * piece.flare, 6);
        notes
            .push(format!("Tapered holes: on the back face each diameter changes by {change} mm."));
    }
    if piece.is_patch {
        notes
            .push("Only the patch of an endless pattern that the evaluated passes use.".to_owned());
    }
    notes
}

impl Drawing<'_> {
    fn put(&mut self, groups: &[GroupValue<'_>]) -> io::Result<()> {
        groups.iter().try_for_each(|(code, value)| write!(self.out, "{code}\n{value}\n"))
    }

    /// A point in the plane, whose x has this group code.
    fn point(&mut self, code: u16, point: Point) -> io::Result<()> {
        self.put(&[(code, &point.x), (code + 10, &point.y), (code + 20, &0)])
    }

    fn handle(&mut self) -> usize {
        self.next_handle += 1;
        self.next_handle - 1
    }

    fn object(&mut self, kind: &str, handle: usize, owner: usize) -> io::Result<()> {
        write!(self.out, "0\n{kind}\n5\n{handle:X}\n330\n{owner:X}\n")
    }

    fn entity(&mut self, kind: &str, class: &str, layer: &str) -> io::Result<()> {
        let handle = self.handle();
        self.object(kind, handle, SPACES[0].1)?;
        write!(self.out, "100\nAcDbEntity\n8\n{layer}\n100\n{class}\n")
    }

    fn section(
        &mut self,
        name: &str,
        body: impl FnOnce(&mut Self) -> io::Result<()>,
    ) -> io::Result<()> {
        self.put(&[(0, &"SECTION"), (2, &name)])?;
        body(self)?;
        self.put(&[(0, &"ENDSEC")])
    }

    fn header(&mut self, extents: Rect, circles: usize) -> io::Result<()> {
        let unused = format!("{:X}", FIRST_FREE + FIXED_HANDLES + circles);
        self.put(&[(9, &"$ACADVER"), (1, &"AC1015"), (9, &"$DWGCODEPAGE"), (3, &"ANSI_1252")])?;
        // Millimetres, and metric line types.
        self.put(&[(9, &"$INSUNITS"), (70, &4), (9, &"$MEASUREMENT"), (70, &1)])?;
        for (name, corner) in [("$EXTMIN", extents.low), ("$EXTMAX", extents.high)] {
            self.put(&[(9, &name)])?;
            self.point(10, corner)?;
        }
        self.put(&[(9, &"$HANDSEED"), (5, &unused)])
    }

    /// The kinds of object in the plot style, which are not built into the format.
    fn classes(&mut self) -> io::Result<()> {
        for (kind, class) in [
            ("ACDBDICTIONARYWDFLT", "AcDbDictionaryWithDefault"),
            ("ACDBPLACEHOLDER", "AcDbPlaceHolder"),
        ] {
            self.put(&[(0, &"CLASS"), (1, &kind), (2, &class), (3, &"ObjectDBX Classes")])?;
            self.put(&[(90, &0), (280, &0), (281, &0)])?;
        }
        Ok(())
    }

    /// A table of records of one class. Each has a name, a handle if others point to it, and groups.
    fn table(
        &mut self,
        kind: &str,
        class: &str,
        records: &[(&str, Option<usize>, &[GroupValue<'_>])],
    ) -> io::Result<()> {
        let table = self.handle();
        self.put(&[(0, &"TABLE"), (2, &kind), (5, &format_args!("{table:X}")), (330, &0)])?;
        self.put(&[(100, &"AcDbSymbolTable"), (70, &records.len())])?;
        if kind == "DIMSTYLE" {
            self.put(&[(100, &"AcDbDimStyleTable")])?;
        }
        for (name, handle, groups) in records {
            let handle = handle.unwrap_or_else(|| self.handle());
            // In a dimension style, 5 is the code of a setting.
            let code = if kind == "DIMSTYLE" { 105 } else { 5 };
            write!(self.out, "0\n{kind}\n{code}\n{handle:X}\n330\n{table:X}\n")?;
            self.put(&[(100, &"AcDbSymbolTableRecord"), (100, &class), (2, name)])?;
            self.put(groups)?;
        }
        self.put(&[(0, &"ENDTAB")])
    }

    /// AutoCAD requires all nine tables, and their standard records.
    fn tables(&mut self, extents: Rect) -> io::Result<()> {
        let (center, size) = (extents.center(), extents.size());
        let (height, flags) = (1.1 * size.x.max(size.y), (70, &0 as &dyn Display));
        let view: &[GroupValue<'_>] = &[
            flags,
            (10, &0),
            (20, &0),
            (11, &1),
            (21, &1),
            (12, &center.x),
            (22, &center.y),
            (40, &height),
            (41, &1),
        ];
        self.table("VPORT", "AcDbViewportTableRecord", &[("*Active", None, view)])?;
        let solid: &[GroupValue<'_>] = &[flags, (3, &""), (72, &65), (73, &0), (40, &0)];
        let line_types = ["ByBlock", "ByLayer", "Continuous"].map(|name| (name, None, solid));
        self.table("LTYPE", "AcDbLinetypeTableRecord", &line_types)?;
        let looks = LAYERS.each_ref().map(|(_, color)| -> [GroupValue<'_>; 5] {
            [flags, (62, color), (6, &"Continuous"), (370, &-3), (390, &PLOT_STYLE)]
        });
        let layers: Vec<_> =
            LAYERS.iter().zip(&looks).map(|((name, _), look)| (*name, None, &look[..])).collect();
        self.table("LAYER", "AcDbLayerTableRecord", &layers)?;
        let font: &[GroupValue<'_>] =
            &[flags, (40, &0), (41, &1), (50, &0), (71, &0), (42, &2.5), (3, &"txt"), (4, &"")];
        self.table("STYLE", "AcDbTextStyleTableRecord", &[("Standard", None, font)])?;
        self.table("VIEW", "AcDbViewTableRecord", &[])?;
        self.table("UCS", "AcDbUCSTableRecord", &[])?;
        self.table("APPID", "AcDbRegAppTableRecord", &[("ACAD", None, &[flags])])?;
        self.table("DIMSTYLE", "AcDbDimStyleTableRecord", &[("Standard", None, &[flags])])?;
        let spaces = SPACES.map(|(name, handle)| (name, Some(handle), &[][..]));
        self.table("BLOCK_RECORD", "AcDbBlockTableRecord", &spaces)
    }

    fn blocks(&mut self) -> io::Result<()> {
        for (name, record) in SPACES {
            let [begin, end] = [self.handle(), self.handle()];
            self.object("BLOCK", begin, record)?;
            self.put(&[
                (100, &"AcDbEntity"),
                (8, &0),
                (100, &"AcDbBlockBegin"),
                (2, &name),
                (70, &0),
            ])?;
            self.point(10, Point::default())?;
            self.put(&[(3, &name), (1, &"")])?;
            self.object("ENDBLK", end, record)?;
            self.put(&[(100, &"AcDbEntity"), (8, &0), (100, &"AcDbBlockEnd")])?;
        }
        Ok(())
    }

    fn holes(&mut self, piece: &Workpiece) -> io::Result<()> {
        let back = (piece.flare != 0.0).then_some(("HOLES_BACK", piece.flare));
        for (layer, growth) in [("HOLES", 0.0)].into_iter().chain(back) {
            for hole in &piece.holes {
                self.entity("CIRCLE", "AcDbCircle", layer)?;
                let (Point { x, y }, radius) = (hole.center, hole.radius + growth);
                write!(self.out, "10\n{x:.9}\n20\n{y:.9}\n30\n0\n40\n{radius:.9}\n")?;
            }
        }
        Ok(())
    }

    fn outline(&mut self, outline: Rect) -> io::Result<()> {
        self.entity("LWPOLYLINE", "AcDbPolyline", "OUTLINE")?;
        // Four corners, closed.
        self.put(&[(90, &4), (70, &1)])?;
        outline
            .corners()
            .iter()
            .try_for_each(|corner| self.put(&[(10, &corner.x), (20, &corner.y)]))
    }

    /// A point at the origin, and a cross along the axes.
    fn datum(&mut self, arm: f64) -> io::Result<()> {
        self.entity("POINT", "AcDbPoint", "DATUM")?;
        self.point(10, Point::default())?;
        for end in [Point::new(arm, 0.0), Point::new(0.0, arm)] {
            self.entity("LINE", "AcDbLine", "DATUM")?;
            self.point(10, Point::default() - end)?;
            self.point(11, end)?;
        }
        Ok(())
    }

    fn note(&mut self, text: &str, at: Point, height: f64) -> io::Result<()> {
        self.entity("TEXT", "AcDbText", "NOTES")?;
        self.point(10, at)?;
        self.put(&[(40, &height), (1, &text), (100, &"AcDbText")])
    }

    /// The root dictionary, and the plot style that every layer must name.
    fn objects(&mut self) -> io::Result<()> {
        let dictionary: [GroupValue<'_>; 2] = [(100, &"AcDbDictionary"), (281, &1)];
        self.object("DICTIONARY", ROOT, 0)?;
        self.put(&dictionary)?;
        self.put(&[
            (3, &"ACAD_GROUP"),
            (350, &GROUPS),
            (3, &"ACAD_PLOTSTYLENAME"),
            (350, &PLOT_STYLES),
        ])?;
        self.object("DICTIONARY", GROUPS, ROOT)?;
        self.put(&dictionary)?;
        self.object("ACDBDICTIONARYWDFLT", PLOT_STYLES, ROOT)?;
        self.put(&dictionary)?;
        self.put(&[(3, &"Normal"), (350, &PLOT_STYLE)])?;
        self.put(&[(100, &"AcDbDictionaryWithDefault"), (340, &PLOT_STYLE)])?;
        self.object("ACDBPLACEHOLDER", PLOT_STYLE, PLOT_STYLES)
    }
}
