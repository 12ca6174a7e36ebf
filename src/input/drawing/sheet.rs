//! A drawing's units, layers and blocks, with the shapes in each.

use std::collections::HashMap;

use encoding_rs::{Encoding, WINDOWS_1252};

use super::groups::{EXPORT_AGAIN, Fields, Group, Records};
use super::names::{Names, code_page};
use super::shape::{Affine, Arc, Shape};
use crate::geometry::Point;
use crate::limits::HOLES;
use crate::words::{counted, quoted};
use crate::{Error, Result};

/// The numbers of the first block and the first layer.
pub(super) const MODEL_SPACE: usize = 0;
pub(super) const LAYER_0: usize = 0;
/// The most entities that are read, or placed through blocks. A tapered hole may take four arcs.
pub(super) const MOST_ENTITIES: usize = 4 * HOLES;
/// Places that differ by less than this many of the drawing's units are the same.
const SAME_PLACE: f64 = 1e-7;

/// Kinds of entity that warnings name. The first six may be, or hold, holes.
const KINDS: [&str; 20] = [
    "CIRCLE",
    "ARC",
    "ELLIPSE",
    "LWPOLYLINE",
    "POLYLINE",
    "INSERT",
    "LINE",
    "SPLINE",
    "HATCH",
    "POINT",
    "TEXT",
    "MTEXT",
    "DIMENSION",
    "LEADER",
    "MULTILEADER",
    "SOLID",
    "3DFACE",
    "3DSOLID",
    "REGION",
    "MESH",
];

#[derive(Debug, Clone)]
pub(super) struct Item {
    pub shape: Shape,
    pub layer: usize,
    pub line: u32,
}

#[derive(Default)]
pub(super) struct Block {
    /// It has none if the drawing only refers to it.
    pub base: Option<Point>,
    pub items: Vec<Item>,
}

#[derive(Default)]
pub(super) struct Layer {
    pub is_off: bool,
    pub is_frozen: bool,
}

#[derive(Default)]
pub(super) struct Sheet {
    /// The value of `$INSUNITS`.
    pub unit_code: usize,
    pub layers: Names<Layer>,
    pub blocks: Names<Block>,
}

/// An entity that is decoded when the next begins, since its vertices may follow it.
struct Waiting {
    kind: &'static str,
    owner: usize,
    layer: usize,
    named_block: usize,
    line: u32,
}

struct Reader<'a> {
    name: &'a str,
    sheet: Sheet,
    code_page: &'static Encoding,
    /// The block that entities now belong to.
    owner: Option<usize>,
    entities: usize,
    waiting: Option<Waiting>,
    /// Its geometry. Each vertex of a `POLYLINE` starts with code 0.
    fields: Vec<(i32, f64)>,
}

impl Sheet {
    pub fn read(bytes: &[u8], name: &str) -> Result<Self> {
        let mut sheet = Self::default();
        sheet.layers.number(b"0", WINDOWS_1252);
        sheet.blocks.number(b"*Model_Space", WINDOWS_1252);
        let mut reader = Reader {
            name,
            sheet,
            code_page: WINDOWS_1252,
            owner: None,
            entities: 0,
            waiting: None,
            fields: Vec::new(),
        };
        reader.sections(Records::new(bytes, name))?;
        reader.decode();
        reader.sheet.blocks.entries.iter_mut().for_each(|(_, block)| block.join_arcs());
        Ok(reader.sheet)
    }
}

impl Block {
    /// Solid modellers export a circle as two or more arcs.
    fn join_arcs(&mut self) {
        let mut circles: HashMap<_, Vec<(usize, Arc)>> = HashMap::new();
        for (index, item) in self.items.iter().enumerate() {
            if let Shape::Arc(arc) = item.shape {
                let place = [arc.center.x, arc.center.y, arc.radius];
                let key = (item.layer, place.map(|value| (value / SAME_PLACE).round() as i64));
                circles.entry(key).or_default().push((index, arc));
            }
        }
        let mut is_kept = vec![true; self.items.len()];
        for mut arcs in circles.into_values() {
            arcs.sort_by(|a, b| a.1.start.total_cmp(&b.1.start));
            if Arc::close(arcs.iter().map(|(_, arc)| *arc)) {
                let (first, arc) = arcs[0];
                self.items[first].shape = Shape::Ellipse(Affine::circle(arc.center, arc.radius));
                arcs[1..].iter().for_each(|(index, _)| is_kept[*index] = false);
            }
        }
        let mut is_kept = is_kept.into_iter();
        self.items.retain(|_| is_kept.next() == Some(true));
    }
}

impl Reader<'_> {
    fn sections(&mut self, mut records: Records<'_>) -> Result<()> {
        let (mut record, mut section) = (Vec::new(), None::<&[u8]>);
        loop {
            records.read(&mut record)?;
            match (record.first().map_or(&b"EOF"[..], Group::text), section) {
                (b"EOF", None) => return Ok(()),
                (b"EOF", Some(_)) => return Err(records.cut_short()),
                (b"SECTION", _) => {
                    section = Some(text(&record, 2));
                    self.owner = (text(&record, 2) == b"ENTITIES").then_some(MODEL_SPACE);
                    self.header(&record)?;
                }
                (_, None) => return Err(self.fault(&record[0], "this is outside any DXF section")),
                (b"ENDSEC", _) => (section, self.owner) = (None, None),
                (b"LAYER", Some(b"TABLES")) => {
                    let number = self.sheet.layers.number(text(&record, 2), self.code_page);
                    self.sheet.layers.entries[number].1 = Layer {
                        is_off: self.number(&record, 62)? < 0.0,
                        is_frozen: self.number(&record, 70)? as i64 & 1 != 0,
                    };
                }
                (b"BLOCK", Some(b"BLOCKS")) => {
                    let number = self.sheet.blocks.number(text(&record, 2), self.code_page);
                    let base = Point::new(self.number(&record, 10)?, self.number(&record, 20)?);
                    // This flag marks a reference to another drawing.
                    let is_external = self.number(&record, 70)? as i64 & 4 != 0;
                    self.sheet.blocks.entries[number].1.base = (!is_external).then_some(base);
                    self.owner = Some(number);
                }
                (b"ENDBLK", Some(b"BLOCKS")) => self.owner = None,
                _ => self.entity(&record)?,
            }
        }
    }

    fn header(&mut self, record: &[Group<'_>]) -> Result<()> {
        for pair in record.windows(2).filter(|pair| pair[0].code == 9) {
            match pair[0].text() {
                b"$INSUNITS" => self.sheet.unit_code = self.value(&pair[1])? as usize,
                b"$DWGCODEPAGE" => self.code_page = code_page(pair[1].text()),
                _ => {}
            }
        }
        Ok(())
    }

    fn entity(&mut self, record: &[Group<'_>]) -> Result<()> {
        let Some(owner) = self.owner else { return Ok(()) };
        let (kind, line) = (record[0].text(), record[0].line);
        if kind == b"VERTEX" {
            if self.waiting.as_ref().is_some_and(|waiting| waiting.kind == "POLYLINE") {
                self.fields.push((0, 0.0));
                self.gather("VERTEX", record)?;
            }
            return Ok(());
        }
        self.decode();
        let is_on_paper = owner == MODEL_SPACE && self.number(record, 67)? != 0.0;
        if is_on_paper || matches!(kind, b"SEQEND" | b"ATTRIB" | b"ATTDEF") {
            return Ok(());
        }
        self.entities += 1;
        if self.entities > MOST_ENTITIES {
            return Err(too_many_entities().within(self.name, None));
        }
        let layer = match text(record, 8) {
            b"" => LAYER_0,
            name => self.sheet.layers.number(name, self.code_page),
        };
        let other = match KINDS.iter().position(|known| known.as_bytes() == kind) {
            _ if self.number(record, 60)? != 0.0 => "marked invisible",
            Some(index @ 0..6) => {
                let named_block = match kind {
                    b"INSERT" => self.sheet.blocks.number(text(record, 2), self.code_page),
                    _ => MODEL_SPACE,
                };
                self.waiting =
                    Some(Waiting { kind: KINDS[index], owner, layer, named_block, line });
                return self.gather(KINDS[index], record);
            }
            Some(index) => KINDS[index],
            None => "of another kind",
        };
        self.sheet.blocks.entries[owner].1.items.push(Item {
            shape: Shape::Other(other),
            layer,
            line,
        });
        Ok(())
    }

    /// Adds an entity's geometry to the fields.
    fn gather(&mut self, kind: &str, record: &[Group<'_>]) -> Result<()> {
        let required: &[i32] = match kind {
            "CIRCLE" => &[10, 20, 40],
            "ARC" => &[10, 20, 40, 50, 51],
            "ELLIPSE" => &[10, 20, 11, 21, 40],
            "INSERT" | "VERTEX" => &[10, 20],
            _ => &[],
        };
        for code in required {
            let count = record.iter().filter(|group| group.code == *code).count();
            if count != 1 {
                let problem =
                    format!("this {kind} must have one group with code {code}, not {count}");
                return Err(self.fault(&record[0], &problem));
            }
        }
        for group in
            record.iter().filter(|group| matches!(group.code, 10..=51 | 70..=97 | 210..=230))
        {
            self.fields.push((group.code, self.value(group)?));
        }
        Ok(())
    }

    fn decode(&mut self) {
        if let Some(Waiting { kind, owner, layer, named_block, line }) = self.waiting.take() {
            let shape = Shape::of(kind, Fields(&self.fields), named_block);
            self.sheet.blocks.entries[owner].1.items.push(Item { shape, layer, line });
        }
        self.fields.clear();
    }

    /// The number with this code, or 0.
    fn number(&self, record: &[Group<'_>], code: i32) -> Result<f64> {
        record.iter().find(|group| group.code == code).map_or(Ok(0.0), |group| self.value(group))
    }

    fn value(&self, group: &Group<'_>) -> Result<f64> {
        group.number().ok_or_else(|| {
            let found = quoted(&String::from_utf8_lossy(group.text()));
            self.fault(group, &format!("group {} must be a finite number, not {found}", group.code))
        })
    }

    fn fault(&self, group: &Group<'_>, problem: &str) -> Error {
        Error::new(problem, EXPORT_AGAIN).within(self.name, super::line_of(group.line))
    }
}

fn text<'a>(record: &[Group<'a>], code: i32) -> &'a [u8] {
    record.iter().find(|group| group.code == code).map_or(&[], Group::text)
}

pub(super) fn too_many_entities() -> Error {
    let problem = format!(
        "the drawing has over {} entities, with its blocks' copies",
        counted(MOST_ENTITIES)
    );
    Error::new(problem, format!("export only the holes, of which there may be {}", counted(HOLES)))
}
