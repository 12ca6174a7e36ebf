//! Least-squares polynomials in time.

use super::Sample;

/// The fitted polynomial at each sample.
///
/// It is a sum of polynomials that are orthonormal on the samples' own times (Forsythe's method),
/// so high degrees and times far from zero lose no accuracy.
pub(super) fn fit(samples: &[Sample], degree: usize, value: impl Fn(&Sample) -> f64) -> Vec<f64> {
    let count = samples.len() as f64;
    // Summing departures from the first value keeps a flat curve exactly flat.
    let first = value(&samples[0]);
    let mean = first + samples.iter().map(|sample| value(sample) - first).sum::<f64>() / count;
    let mut trend = vec![mean; samples.len()];
    if degree == 0 {
        return trend;
    }
    let (start, per_span) =
        (samples[0].time_s, 1.0 / (samples[samples.len() - 1].time_s - samples[0].time_s));
    let place = |sample: &Sample| (sample.time_s - start) * per_span - 0.5;
    let (mut before, mut now, mut norm) =
        (vec![0.0; samples.len()], vec![count.sqrt().recip(); samples.len()], 0.0);
    for _ in 0..degree {
        let center: f64 = samples.iter().zip(&now).map(|(sample, p)| place(sample) * p * p).sum();
        let (mut square, mut share) = (0.0, 0.0);
        for (((next, p), sample), fitted) in before.iter_mut().zip(&now).zip(samples).zip(&trend) {
            *next = (place(sample) - center) * p - norm * *next;
            square += *next * *next;
            share += *next * (value(sample) - fitted);
        }
        std::mem::swap(&mut before, &mut now);
        norm = square.sqrt();
        let (share, per_norm) = (share / square, 1.0 / norm);
        for (fitted, p) in trend.iter_mut().zip(&mut now) {
            *fitted += share * *p;
            *p *= per_norm;
        }
    }
    trend
}
