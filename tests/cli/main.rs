//! The `sunjitter` command, as users run it.

mod browser;
mod inputs;
mod overlap;
mod run;
mod sandbox;
mod studies;
mod sweep;
