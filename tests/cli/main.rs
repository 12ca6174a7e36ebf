//! The `sunjitter` command, as users run it.

mod browser;
mod detectors;
mod drawings;
mod folder;
mod inputs;
mod orbits;
mod overlap;
mod run;
mod sandbox;
mod studies;
mod sweep;
mod workshop;
