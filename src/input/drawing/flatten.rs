//! Model space with every block in its place: the circles, and a count of all else.

use std::collections::BTreeMap;

use super::shape::{Affine, Shape};
use super::sheet::{LAYER_0, MODEL_SPACE, MOST_ENTITIES, Sheet, too_many_entities};
use crate::calibrator::Hole;
use crate::geometry::Point;
use crate::words::quoted;
use crate::{Error, Result};

/// How deep blocks may lie within blocks.
const DEEPEST: usize = 100;

#[derive(Debug, Clone, Copy)]
pub(super) struct Circle {
    pub hole: Hole,
    pub layer: u32,
    /// Whether a CAD program would hide it, for a layer that is off or frozen.
    pub is_hidden: bool,
}

#[derive(Default)]
pub(super) struct Flat {
    pub circles: Vec<Circle>,
    /// The number of other entities, by layer and kind.
    pub others: BTreeMap<(usize, &'static str), usize>,
}

impl Flat {
    /// In mm, for a drawing whose unit is `scale` mm.
    pub fn new(sheet: &Sheet, scale: f64) -> Result<Self> {
        let mut sizes = vec![None; sheet.blocks.entries.len()];
        if size(sheet, MODEL_SPACE, &mut Vec::new(), &mut sizes)?.0 > MOST_ENTITIES {
            return Err(too_many_entities());
        }
        let mut flat = Self::default();
        flat.add(sheet, MODEL_SPACE, &Affine::circle(Point::default(), scale), LAYER_0, false);
        Ok(flat)
    }

    /// What a block has on layer 0 goes on the layer that the block is placed on.
    fn add(&mut self, sheet: &Sheet, block: usize, place: &Affine, on: usize, is_frozen: bool) {
        for item in &sheet.blocks.entries[block].1.items {
            let layer = if item.layer == LAYER_0 { on } else { item.layer };
            let state = &sheet.layers.entries[layer].1;
            let is_frozen = is_frozen || state.is_frozen;
            let kind = match &item.shape {
                Shape::Ellipse(ellipse) => {
                    let placed = place.after(ellipse);
                    if let Some(radius) = placed.radius() {
                        let hole = Hole { center: placed.origin, radius, line: item.line };
                        let is_hidden = is_frozen || state.is_off;
                        self.circles.push(Circle { hole, layer: layer as u32, is_hidden });
                        continue;
                    }
                    "oval"
                }
                Shape::Copies(copies) => {
                    if let Some(base) = sheet.blocks.entries[copies.block].1.base {
                        for copy in copies.places(base) {
                            self.add(sheet, copies.block, &place.after(&copy), layer, is_frozen);
                        }
                        continue;
                    }
                    "INSERT of a block that is not in the file"
                }
                Shape::Arc(_) => "ARC",
                Shape::Other(kind) => kind,
            };
            *self.others.entry((layer, kind)).or_default() += 1;
        }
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
