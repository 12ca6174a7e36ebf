//! Overlap areas of many pairs, eight at a time.

use std::f64::consts::PI;

use fearless_simd::{Level, Simd, SimdBase, f64x8};

use super::Ellipse;
use super::closed_form::ClosedForm;
use super::frame::{UnitCircleFrame, numbers};
use crate::lanes::dispatch;
use crate::lanes::{Lanes, WIDTH, flagged};

/// The overlap area of each pair, on this thread, with the widest vector unit that the processor has.
///
/// The areas are those of [`Ellipse::overlap_area`], to rounding. None depends on the other pairs.
///
/// ```
/// use sunjitter::geometry::{Ellipse, Point, overlap_areas};
///
/// let unit = Ellipse::circle(Point::new(0.0, 0.0), 1.0)?;
/// let near = Ellipse::circle(Point::new(1.0, 0.0), 1.0)?;
/// let far = Ellipse::circle(Point::new(3.0, 0.0), 1.0)?;
/// let areas = overlap_areas(&[(unit, near), (unit, far)]);
/// assert!((areas[0] - 1.2283696986).abs() < 1e-10);
/// assert_eq!(areas[1], 0.0);
/// # Ok::<(), sunjitter::geometry::ShapeError>(())
/// ```
pub fn overlap_areas(pairs: &[(Ellipse, Ellipse)]) -> Vec<f64> {
    let mut areas = vec![0.0; pairs.len()];
    dispatch!(Level::new(), simd => fill(simd, pairs, &mut areas));
    areas
}

#[inline(always)]
fn fill<S: Simd>(simd: S, pairs: &[(Ellipse, Ellipse)], areas: &mut [f64]) {
    for (pairs, areas) in pairs.chunks(WIDTH).zip(areas.chunks_mut(WIDTH)) {
        let mut columns = [[[0.0; WIDTH]; 6]; 2];
        for lane in 0..WIDTH {
            let (first, second) = &pairs[lane.min(pairs.len() - 1)];
            for (columns, ellipse) in columns.iter_mut().zip([first, second]) {
                for (column, number) in columns.iter_mut().zip(numbers(ellipse)) {
                    column[lane] = number;
                }
            }
        }
        let mut large = [simd.splat_f64x8(0.0); 6];
        let mut small = large;
        for k in 0..6 {
            large[k] = f64x8::load_array(simd, columns[0][k]);
            small[k] = f64x8::load_array(simd, columns[1][k]);
        }
        let swap = (large[2] * large[3]).lt(small[2] * small[3]);
        for k in 0..6 {
            (large[k], small[k]) =
                (f64x8::select(swap, small[k], large[k]), f64x8::select(swap, large[k], small[k]));
        }
        let frame = UnitCircleFrame::new(large, small);
        let (outside, inside) = frame.far_outside_and_inside();
        let solution = ClosedForm::new(&frame);
        let share = f64x8::select(inside, simd.splat_f64x8(1.0), solution.share().only(!outside));
        let mut results = (share * (small[2] * small[3] * PI)).to_array();
        for lane in flagged(!(outside | inside | solution.trusted)) {
            if let Some((first, second)) = pairs.get(lane) {
                results[lane] = first.overlap_area(second);
            }
        }
        match <&mut [f64; WIDTH]>::try_from(&mut *areas) {
            Ok(full) => *full = results,
            Err(_) => areas.copy_from_slice(&results[..areas.len()]),
        }
    }
}
