//! The JSON Schema of a config, for editors.

use serde_json::{Map, Value, json};

use super::{FORMAT_VERSION, Key, Kind, Range, Subject, TABLES};

pub(crate) fn schema() -> Value {
    let mut tables = Map::new();
    tables.insert("format_version".into(), json!({ "const": FORMAT_VERSION }));
    for (table, keys) in TABLES {
        let alias = Key::all().filter(|key| table == "mounting" && key.field() == "center_on_sun");
        let mut fields: Map<_, _> =
            keys.iter().chain(alias).map(|key| (key.field().to_owned(), of_key(key))).collect();
        if matches!(table, "sweep" | "optimize" | "tolerance") {
            add_varied_keys(table, &mut fields);
        }
        tables.insert(table.into(), object(fields));
    }
    let bound = json!({ "type": "number", "minimum": 0 });
    json!({
        "$schema": "http://json-schema.org/draft-07/schema#",
        "title": "sunjitter configuration",
        "type": "object",
        "required": ["grating", "diffuser", "aperture"],
        "additionalProperties": false,
        "properties": tables,
        "definitions": {
            "sweep": { "description": "\"start:stop:count\", or a list of values.", "type": ["string", "array", "number", "boolean"] },
            "optimize": { "description": "[low, high], or \"low:high\".", "type": ["string", "array"] },
            "tolerance": {
                "description": "{ normal = standard deviation }, or { uniform = half-width }.",
                "type": "object",
                "properties": { "normal": bound, "uniform": bound },
                "additionalProperties": false,
            },
        },
    })
}

fn object(properties: Map<String, Value>) -> Value {
    json!({ "type": "object", "additionalProperties": false, "properties": properties })
}

/// A study names a key as `grating.pitch_mm`, which is nested, or as `"grating.pitch_mm"`.
fn add_varied_keys(study: &str, fields: &mut Map<String, Value>) {
    let keys = Key::all()
        .filter(|key| key.shapes_curve() && (study == "sweep" || key.kind == Kind::Number));
    let holes = Subject::HOLES.into_iter().filter(|_| study == "tolerance");
    for name in keys.map(|key| key.name).chain(holes.map(Subject::name)) {
        let entry = json!({ "$ref": format!("#/definitions/{study}") });
        let (table, field) = name.split_once('.').unwrap_or_default();
        fields.entry(table).or_insert_with(|| object(Map::new()))["properties"][field] =
            entry.clone();
        fields.insert(name.into(), entry);
    }
}

fn of_key(key: &Key) -> Value {
    let mut schema = match key.kind {
        Kind::Number => json!({ "type": "number" }),
        Kind::Whole => json!({ "type": "integer" }),
        Kind::Flag => json!({ "type": "boolean" }),
        Kind::Text | Kind::Path => json!({ "type": "string" }),
        Kind::Vector => {
            json!({ "type": "array", "items": { "type": "number" }, "minItems": 3, "maxItems": 3 })
        }
        Kind::Choice(names) => json!({ "enum": names }),
    };
    schema["description"] = key.doc.trim().into();
    if let (Some(Range(low, high)), Kind::Number | Kind::Whole) = (key.range, key.kind) {
        (schema["minimum"], schema["maximum"]) = (low.into(), high.into());
    }
    if let Some(default) = (key.default)() {
        schema["default"] = json!(default);
    }
    schema
}
