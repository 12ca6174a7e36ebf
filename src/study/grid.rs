//! The designs of a sweep, in order.

use std::sync::Arc;

use super::Outcome;
use crate::config::{Axis, Config, Kind};
use crate::formatting::counted;
use crate::instrument::{Files, Instrument};
use crate::model::Evaluator;
use crate::warning::Setting;
use crate::{Error, ErrorKind, Progress, Result, limits};

/// Designs are numbered with the last key changing fastest.
#[derive(Clone)]
pub(crate) struct Grid {
    config: Config,
    files: Arc<Files>,
    len: u64,
}

impl Grid {
    pub fn new(config: &Config) -> Result<Self> {
        let len =
            config.plans.axes.iter().fold(1_u64, |len, axis| len.saturating_mul(axis.len() as u64));
        let error = if config.plans.axes.is_empty() {
            Error::lacking("sweep", "there is nothing to vary", Setting::SweepKeys)
        } else if len > limits::DESIGNS {
            Error::at(
                "sweep",
                format!("there are more designs than the limit of {}", counted(limits::DESIGNS)),
                "lower the counts",
            )
        } else {
            return Ok(Self { config: config.clone(), files: Arc::default(), len });
        };
        Err(config.locate(error))
    }

    /// Refuses a fault that every design would share: in a key that is not varied, or in a file.
    pub fn check_base(&self) -> Result<()> {
        let Err(error) = self.evaluator(0) else {
            return Ok(());
        };
        let may_cure = |axis: &Axis| {
            Some(axis.key.name) == error.key()
                || matches!(axis.key.kind, Kind::Choice(_) | Kind::Path)
        };
        let in_file = error.key().is_none_or(|key| key.ends_with(".file"));
        let in_key = error.kind() == ErrorKind::MissingKey || self.config_of(0)?.check().is_err();
        if (in_file || in_key) && !self.axes().iter().any(may_cure) { Err(error) } else { Ok(()) }
    }

    pub fn len(&self) -> u64 {
        self.len
    }

    pub fn axes(&self) -> &[Axis] {
        &self.config().plans.axes
    }

    pub fn config(&self) -> &Config {
        &self.config
    }

    /// A design's place on each axis.
    pub fn steps(&self, mut design: u64) -> Vec<usize> {
        let mut steps = vec![0; self.axes().len()];
        for (step, axis) in steps.iter_mut().zip(self.axes()).rev() {
            (*step, design) = ((design % axis.len() as u64) as usize, design / axis.len() as u64);
        }
        steps
    }

    pub fn values(&self, design: u64) -> Vec<toml::Value> {
        self.axes().iter().zip(self.steps(design)).map(|(axis, step)| axis.at(step)).collect()
    }

    /// A design's values as `--set` takes them.
    #[cfg(feature = "cli")]
    pub fn texts(&self, design: u64) -> Vec<String> {
        self.values(design).iter().map(crate::config::to_text).collect()
    }

    fn config_of(&self, design: u64) -> Result<Config> {
        self.config.with_values(self.axes().iter().map(|axis| axis.key), &self.values(design))
    }

    /// A sweep may vary any key, so each design is a config of its own.
    fn evaluator(&self, design: u64) -> Result<Evaluator> {
        let instrument = Instrument::with_files(&self.config_of(design)?, &self.files);
        instrument.and_then(Evaluator::on_own_pass).map_err(|error| self.config.locate(error))
    }

    pub fn outcome(&self, design: u64, progress: &dyn Progress) -> Outcome {
        Outcome::sampled(self.evaluator(design).and_then(|evaluator| evaluator.curve(progress)))
    }
}
