//! The curves before and after.

use super::curve::{jitter_line, jitter_panel};
use crate::formatting::percent;
use crate::report::figure::{BLUE, Figure, Mark, ORANGE};
use crate::study::{Design, Optimum};

pub(crate) fn before_and_after(name: &str, optimum: &Optimum) -> Figure {
    let mut panel = jitter_panel(&optimum.best.curve);
    for (design, color, word) in
        [(optimum.before.as_ref(), ORANGE, "Before"), (Some(&optimum.best), BLUE, "After")]
    {
        if let Some(Design { curve, scores, .. }) = design {
            let label = format!(
                "{word}: {} peak to peak, {} rms{}",
                percent(scores.jitter_peak_to_peak_percent),
                percent(scores.jitter_rms_percent),
                scores.after_trend()
            );
            panel = panel.with(Mark::Line(jitter_line(curve)), color, label);
        }
    }
    let caption = "Both designs as drawn, with no errors, on the config's own pass.";
    Figure::new("optimize", format!("{name}: jitter before and after"), caption, vec![panel])
}
