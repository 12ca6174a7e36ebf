//! LabVIEW's measurement files (.lvm), whose segments each have a block of properties above their table.

use super::layout::{Heading, is_unit};
use super::scale::Scale;

/// The file as a plain table with the same line numbers, or `None` if it is not LabVIEW's.
pub(super) fn as_table(text: &str) -> Option<String> {
    let rest = text.trim_start().strip_prefix("LabVIEW Measurement")?;
    let is_commas = rest.lines().take(9).any(|line| line.starts_with("Separator,"));
    let delimiter = if is_commas { "," } else { "\t" };
    let (mut table, mut is_property) = (String::with_capacity(text.len()), true);
    let (mut units, mut is_time) = (Vec::new(), false);
    for line in text.lines() {
        let cells = || line.split(delimiter).map(str::trim);
        match cells().next().unwrap_or("") {
            "Channels" | "Notes" | "***Start_Special***" => is_property = true,
            "***End_of_Header***" | "***End_Special***" => is_property = false,
            "Y_Unit_Label" => (units, is_property) = (cells().collect(), true),
            "X_Dimension" => is_time = cells().any(|cell| cell == "Time"),
            "X_Value" => {
                is_property = false;
                let heading = |(place, name): (usize, &str)| match (name, units.get(place)) {
                    ("X_Value", _) if place == 0 && is_time => "X_Value (s)".to_owned(),
                    ("X_Value", _) => "X".to_owned() + &(place + 1).to_string(),
                    // LabVIEW gives volts to every channel that has no unit of its own.
                    (_, Some(&unit))
                        if unit != "Volts"
                            && (is_unit(unit) || Scale::is_unit(unit))
                            && Heading::new(name).unit().is_none() =>
                    {
                        format!("{name} ({unit})")
                    }
                    _ => name.to_owned(),
                };
                table += &cells().enumerate().map(heading).collect::<Vec<_>>().join(delimiter);
            }
            _ if is_property => {}
            _ => table += line,
        }
        table.push('\n');
    }
    Some(table)
}
