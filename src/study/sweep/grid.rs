//! The designs of a sweep, in order, and their division among machines.

use std::str::FromStr;

use serde::{Deserialize, Serialize};

use crate::config::{Axis, Config, Kind, to_text};
use crate::model::Files;
use crate::words::{counted, quoted};
use crate::{Error, Model, Result, limits};

/// Designs are numbered with the last key changing fastest.
pub(crate) struct Grid {
    pub config: Config,
    len: u64,
}

impl Grid {
    pub fn new(config: &Config) -> Result<Self> {
        let len =
            config.plans.axes.iter().fold(1_u64, |len, axis| len.saturating_mul(axis.len() as u64));
        let error = if config.plans.axes.is_empty() {
            Error::at(
                "sweep",
                "there is nothing to vary",
                "add --vary grating.pitch_mm=2:4:41, or a [sweep] table",
            )
        } else if len > limits::DESIGNS {
            Error::at(
                "sweep",
                format!("there are more designs than the limit of {}", counted(limits::DESIGNS)),
                "lower the counts",
            )
        } else {
            return Ok(Self { config: config.clone(), len });
        };
        Err(config.locate(error))
    }

    /// Refuses a fault that every design would share: in a key that is not varied, or in a file.
    pub fn check_base(&self, files: &Files) -> Result<()> {
        let Err(error) = self.config_of(0).and_then(|config| Model::with_files(&config, files))
        else {
            return Ok(());
        };
        let may_cure = |axis: &Axis| {
            Some(axis.key.name) == error.key()
                || matches!(axis.key.kind, Kind::Choice(_) | Kind::Path)
        };
        let in_file = error.key().is_none_or(|key| key.ends_with(".file"));
        let in_key = error.is_missing_key() || self.config_of(0)?.check().is_err();
        if (in_file || in_key) && !self.axes().iter().any(may_cure) { Err(error) } else { Ok(()) }
    }

    pub fn len(&self) -> u64 {
        self.len
    }

    pub fn axes(&self) -> &[Axis] {
        &self.config.plans.axes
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
    pub fn texts(&self, design: u64) -> Vec<String> {
        self.values(design).iter().map(to_text).collect()
    }

    pub fn config_of(&self, design: u64) -> Result<Config> {
        self.config.with_values(self.axes().iter().map(|axis| axis.key), &self.values(design))
    }
}

/// Part `number` of `count`, from 1. It has every `count`-th design, so that all parts take alike long.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) struct Shard {
    pub number: u64,
    pub count: u64,
}

impl Shard {
    pub const WHOLE: Self = Self { number: 1, count: 1 };

    pub fn rows(self, designs: u64) -> u64 {
        (designs + self.count - self.number) / self.count
    }

    pub fn design(self, row: u64) -> u64 {
        row * self.count + self.number - 1
    }

    /// Its files' name, without an extension.
    pub fn stem(self) -> String {
        format!("sweep.shard-{}-of-{}", self.number, self.count)
    }

    /// The shard that a file of this name belongs to, and the rest of the name.
    pub fn of_file(name: &str) -> Option<(Self, &str)> {
        let (numbers, rest) = name.strip_prefix("sweep.shard-")?.split_once('.')?;
        Some((numbers.replace("-of-", "/").parse().ok()?, rest))
    }
}

impl FromStr for Shard {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        let parts = text.split_once('/').and_then(|(number, count)| {
            Some(Self { number: number.trim().parse().ok()?, count: count.trim().parse().ok()? })
        });
        parts
            .filter(|shard| {
                (1..=shard.count).contains(&shard.number) && shard.count <= limits::SHARDS
            })
            .ok_or_else(|| {
                Error::new(
                    format!("{} is not a shard", quoted(text)),
                    format!(
                        "write K/N, with K from 1 to N, and N at most {}",
                        counted(limits::SHARDS)
                    ),
                )
            })
    }
}
