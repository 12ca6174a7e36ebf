//! The diffuser's reflectance map, under the footprint.

use crate::calibrator::GridTable;
use crate::model::diffuser_view::{Rect, Still};
use crate::report::figure::{Heat, Mark, Palette, Panel, RED, Scale};

/// The cells each way: about one to a pixel.
const CELLS: usize = 800;

/// They cover this many times the view, since equal units widen a panel's ranges.
const EXTENT: f64 = 2.0;

/// The whole footprint, and the close-up of its rim, in the same colours.
pub(super) fn panels(map: &GridTable, still: &Still) -> [Panel; 2] {
    let (whole, near) = (heat(map, still.whole.area), heat(map, still.close_up.area));
    let near = near.colored_as(&whole);
    [
        panel(still, still.whole.area, whole, 360).titled("The reflectance map"),
        panel(still, still.close_up.area, near, 20_000).titled("The map in the close-up"),
    ]
}

fn heat(map: &GridTable, area: Rect) -> Heat {
    let middle = |cell: usize| 0.5 + EXTENT * ((cell as f64 + 0.5) / CELLS as f64 - 0.5);
    let value = |k: usize| {
        let (u, v) = (middle(k % CELLS) * area.size().x, middle(k / CELLS) * area.size().y);
        map.at(&[area.low.x + u, area.low.y + v]).unwrap_or(f64::NAN)
    };
    let mut heat =
        Heat::new(CELLS, (0..CELLS * CELLS).map(value).collect(), "Reflectance", Palette::Rising);
    heat.extent = EXTENT;
    heat
}

fn panel(still: &Still, Rect { low, high }: Rect, heat: Heat, corners: usize) -> Panel {
    let mut panel = Panel::new(
        Scale::new("u (mm)").between(low.x, high.x),
        Scale::new("v (mm)").between(low.y, high.y),
    );
    (panel.equal_units, panel.heat) = (true, Some(heat));
    let rim = still.shape.edge_points(corners).into_iter().flat_map(|edge| {
        let points = edge.into_iter().map(|point| still.footprint.point(point));
        points.map(|at| (at.x, at.y)).chain([(f64::NAN, f64::NAN)])
    });
    panel.with(Mark::Line(rim.collect()), RED, "")
}
