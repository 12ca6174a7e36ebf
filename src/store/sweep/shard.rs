//! The division of a sweep among machines.

use std::str::FromStr;

use serde::{Deserialize, Serialize};

use crate::formatting::{counted, quoted};
use crate::{Error, Result, limits};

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
