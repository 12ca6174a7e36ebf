//! Model space with every block in its place: the closed outlines, and a count of all else.

use std::collections::BTreeMap;

use super::clip::{Clip, Visible};
use super::join::join_paths;
use super::outline::{Affine, Form, Outline, ROUNDING_MM, ROUNDNESS};
use super::shape::{Copies, Item, Path, Shape};
use super::sheet::{LAYER_0, MODEL_SPACE, MOST_ENTITIES, Sheet, too_many_entities};
use crate::calibrator::Hole;
use crate::formatting::quoted;
use crate::geometry::Point;
use crate::{Error, Result};

/// How deep blocks may lie within blocks.
const DEEPEST: usize = 100;
/// The most vertices of open paths that are copied out of blocks to be joined, in about 300 MB.
const MOST_COPIED: usize = 2_000_000;
const CLIPPED: &str = "hidden by a block's clip";

/// The circle with an outline's area and centroid.
#[derive(Debug, Clone, Copy)]
pub(super) struct Circle {
    pub hole: Hole,
    pub layer: u32,
    /// The outline's greatest distance from it, as a share of the radius.
    pub error: f64,
    pub form: Form,
    /// Whether a CAD program would hide it, for a layer that is off or frozen.
    pub is_hidden: bool,
}

#[derive(Default)]
pub(super) struct Flat {
    pub circles: Vec<Circle>,
    /// Outlines that are not round, or that a clip cuts.
    pub not_round: Vec<Circle>,
    /// The number of other entities, by layer and kind.
    pub others: BTreeMap<(usize, &'static str), usize>,
}

struct Unfolder<'a> {
    sheet: &'a Sheet,
    /// Layers that count as visible, whatever their state.
    shown: Vec<usize>,
    /// The clips of the blocks that are being placed, in mm.
    clips: Vec<Clip>,
    /// Open paths in mm: those that are visible, and those that are hidden.
    loose: [Vec<Item>; 2],
    copied: usize,
    flat: Flat,
}

impl Flat {
    /// In mm, for a drawing whose unit is `scale` mm. The `layers` are switched on and thawed.
    pub fn new(sheet: &Sheet, scale: f64, layers: Option<&str>) -> Result<Self> {
        let mut sizes = vec![None; sheet.blocks.entries.len()];
        if size(sheet, MODEL_SPACE, &mut Vec::new(), &mut sizes)?.0 > MOST_ENTITIES {
            return Err(too_many_entities());
        }
        let names = layers.into_iter().flat_map(|layers| layers.split(','));
        let shown = names.filter_map(|name| sheet.layers.find(name.trim())).collect();
        let (clips, loose, flat) = Default::default();
        let mut unfolder = Unfolder { sheet, shown, clips, loose, copied: 0, flat };
        unfolder.block(MODEL_SPACE, &Affine::circle(Point::default(), scale), LAYER_0, false);
        let unmoved = Affine::circle(Point::default(), 1.0);
        for (mut items, is_hidden) in
            std::mem::take(&mut unfolder.loose).into_iter().zip([false, true])
        {
            join_paths(&mut items, ROUNDING_MM);
            for Item { shape, layer, line } in items {
                if let Shape::Outline(outline) = shape {
                    unfolder.outline(&outline, &unmoved, layer, line, is_hidden);
                } else if let Shape::Path(path) = shape {
                    unfolder.count(layer, path.kind);
                }
            }
        }
        Ok(unfolder.flat)
    }
}

impl Unfolder<'_> {
    /// What a block has on layer 0 goes on the layer that the block is placed on.
    fn block(&mut self, block: usize, place: &Affine, on: usize, is_frozen: bool) {
        let sheet = self.sheet;
        for &Item { ref shape, layer, line } in &sheet.blocks.entries[block].1.items {
            let layer = if layer == LAYER_0 { on } else { layer };
            let (state, may_hide) = (&sheet.layers.entries[layer].1, !self.shown.contains(&layer));
            let is_frozen = is_frozen || state.is_frozen && may_hide;
            let is_hidden = is_frozen || state.is_off && may_hide;
            match shape {
                Shape::Outline(outline) => self.outline(outline, place, layer, line, is_hidden),
                Shape::Copies(copies) => self.copies(copies, place, layer, is_frozen),
                Shape::Path(path) => match self.path(path, place, block != MODEL_SPACE) {
                    Ok(shape) => {
                        self.loose[usize::from(is_hidden)].push(Item { shape, layer, line })
                    }
                    Err(kind) => self.count(layer, kind),
                },
                Shape::Arc(_) => self.count(layer, "ARC"),
                Shape::Other(kind) => self.count(layer, kind),
            }
        }
    }

    fn copies(&mut self, copies: &Copies, place: &Affine, layer: usize, is_frozen: bool) {
        let Some(base) = self.sheet.blocks.entries[copies.block].1.base else {
            return self.count(layer, "INSERT of a block that is not in the file");
        };
        let (clip, depth) = (self.sheet.clips.get(&copies.handle), self.clips.len());
        for copy in copies.places(base).map(|copy| place.after(&copy)) {
            // An array has one clip, which lies on its first copy.
            if self.clips.len() == depth {
                self.clips.extend(clip.map(|clip| clip.placed(&copy)));
            }
            self.block(copies.block, &copy, layer, is_frozen);
        }
        self.clips.truncate(depth);
    }

    fn outline(
        &mut self,
        outline: &Outline,
        place: &Affine,
        layer: usize,
        line: u32,
        is_hidden: bool,
    ) {
        let ellipse = place.after(&outline.ellipse);
        let (radius, oval) = ellipse.roundness();
        let (hole, error) = (Hole { center: ellipse.origin, radius, line }, outline.error + oval);
        let circle = Circle { hole, layer: layer as u32, error, form: outline.form, is_hidden };
        match self.visible(hole.center, radius) {
            Visible::Nothing => self.count(layer, CLIPPED),
            Visible::Part => self.flat.not_round.push(circle),
            Visible::Whole if error > ROUNDNESS => self.flat.not_round.push(circle),
            Visible::Whole => self.flat.circles.push(circle),
        }
    }

    /// A path in its place, or else what to count it as.
    fn path(&mut self, path: &Path, place: &Affine, is_copy: bool) -> Result<Shape, &'static str> {
        self.copied += usize::from(is_copy) * path.vertices.len();
        let is_distorted =
            || path.vertices.iter().any(|vertex| vertex.bulge != 0.0) && place.roundness().1 > 1e-6;
        if is_copy && (self.copied > MOST_COPIED || is_distorted()) {
            return Err(path.kind);
        }
        let vertices: Vec<_> = path.vertices.iter().map(|vertex| vertex.placed(place)).collect();
        if vertices.iter().any(|vertex| self.visible(vertex.at, 0.0) == Visible::Nothing) {
            return Err(CLIPPED);
        }
        Ok(Shape::Path(Path { vertices, kind: path.kind }))
    }

    fn visible(&self, center: Point, radius: f64) -> Visible {
        self.clips.iter().map(|clip| clip.shows(center, radius)).min().unwrap_or(Visible::Whole)
    }

    fn count(&mut self, layer: usize, kind: &'static str) {
        *self.flat.others.entry((layer, kind)).or_default() += 1;
    }
}

/// The number of entities that a block unfolds to, and the depth of its blocks. `path` leads to it.
fn size(
    sheet: &Sheet,
    block: usize,
    path: &mut Vec<usize>,
    known: &mut [Option<(usize, usize)>],
) -> Result<(usize, usize)> {
    let refuse = |fault: &str| {
        let problem = format!("the block {} {fault}", quoted(sheet.blocks.name(block)));
        Err(Error::new(problem, "explode or repair the block, and export the drawing again"))
    };
    if path.contains(&block) {
        return refuse("contains itself");
    } else if path.len() + known[block].map_or(0, |(_, depth)| depth) > DEEPEST {
        return refuse(&format!("is among blocks nested over {DEEPEST} deep"));
    } else if let Some(size) = known[block] {
        return Ok(size);
    }
    path.push(block);
    let items = &sheet.blocks.entries[block].1.items;
    let (mut total, mut depth) = (0_usize, 0);
    for item in items {
        let mut count = 1;
        if let Shape::Copies(copies) = &item.shape {
            let (each, below) = size(sheet, copies.block, path, known)?;
            count = each.max(1).saturating_mul((copies.counts[0] * copies.counts[1]) as usize);
            depth = depth.max(below + 1);
        }
        total = total.saturating_add(count);
    }
    path.pop();
    known[block] = Some((total, depth));
    Ok((total, depth))
}
