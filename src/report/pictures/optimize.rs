//! The curves before and after.

use super::curve::{jitter_line, jitter_panel};
use crate::report::figure::{BLUE, Figure, Mark, ORANGE};
use crate::study::optimize::Optimum;
use crate::words::percent;

pub(crate) fn before_and_after(name: &str, optimum: &Optimum) -> Figure {
    let mut panel = jitter_panel(&optimum.best.curve);
    for (design, color, word) in
        [(optimum.before.as_ref(), ORANGE, "Before"), (Some(&optimum.best), BLUE, "After")]
    {
        if let Some(curve) = design.map(|design| &design.curve) {
            let label = format!(
                "{word}: {} peak to peak, {} rms",
                percent(curve.jitter_peak_to_peak_percent),
                percent(curve.jitter_rms_percent)
            );
            panel = panel.with(Mark::Line(jitter_line(curve)), color, label);
        }
    }
    let caption = "Both designs as drawn, with no errors, on the config's own pass.";
    Figure::new("optimize", format!("{name}: jitter before and after"), caption, vec![panel])
}
