//! x
pub mod geometry;
mod lanes;
