//! The files that a config names.

use std::sync::Arc;

use crate::calibrator::{Channel, HoleSet};
use crate::config::{Config, PassKind, Pattern, required};
use crate::input::elements::{self, Catalogue};
use crate::input::{Cache, DetectorFile, Format, HoleFile, HoleFormat, TrackFile};
use crate::pass::{ElementSet, Track};
use crate::{Error, Result, Warning};

/// Each file is read once.
#[derive(Default)]
pub(crate) struct Files {
    holes: Cache<HoleFile, HoleFormat>,
    tracks: Cache<TrackFile, Format>,
    elements: Cache<Catalogue>,
    detectors: Cache<DetectorFile, Format>,
}

/// What `pass.file` holds.
#[derive(Debug, Clone)]
pub(super) enum PassFile {
    None,
    Elements(Arc<[ElementSet]>),
    Track(Arc<Track>),
}

impl Files {
    pub(super) fn holes(
        &self,
        config: &Config,
        warnings: &mut Vec<Warning>,
    ) -> Result<Option<Arc<HoleSet>>> {
        let table = &config.grating;
        if table.pattern != Some(Pattern::File) {
            return Ok(None);
        } else if let (Some(set), None) = (&config.given.holes, &table.file) {
            return Ok(Some(set.clone()));
        }
        let format = HoleFormat {
            columns: table.file_columns.clone().unwrap_or_default(),
            unit: table.file_unit.clone(),
            layer: table.file_layer.clone(),
        };
        let file = self.holes.get(
            &config.path(required(&table.file, "grating.file")?),
            format,
            HoleFile::read,
        );
        let file = file.map_err(|error| error.with_key("grating.file"))?;
        warnings.extend_from_slice(&file.warnings);
        Ok(Some(file.set.clone()))
    }

    pub(super) fn detectors(
        &self,
        config: &Config,
        warnings: &mut Vec<Warning>,
    ) -> Result<Option<Arc<[Channel]>>> {
        let Some((table, file)) =
            config.detectors.as_ref().and_then(|table| Some((table, table.file.as_ref()?)))
        else {
            return Ok(None);
        };
        let format = Format {
            columns: table.file_columns.clone().unwrap_or_default(),
            units: table.file_unit.iter().cloned().collect(),
        };
        let file = self.detectors.get(&config.path(file), format, DetectorFile::read);
        let file = file.map_err(|error| error.with_key("detectors.file"))?;
        warnings.extend_from_slice(&file.warnings);
        Ok(Some(file.list.as_slice().into()))
    }

    pub(super) fn pass(&self, config: &Config) -> Result<PassFile> {
        let pass = &config.pass;
        let path = || required(&pass.file, "pass.file").map(|file| config.path(file));
        let of_file = |error: Error| error.with_key("pass.file");
        Ok(match (pass.kind, &config.given.track, &pass.file) {
            (PassKind::Tle, ..) => {
                let catalogue = self.elements.get(&path()?, (), |path, ()| elements::read(path));
                PassFile::Elements(
                    catalogue.map_err(of_file)?.sets(pass.satellite.as_deref())?.into(),
                )
            }
            (PassKind::File, Some(positions), None) => {
                PassFile::Track(Track::listed(positions.to_vec()).into())
            }
            (PassKind::File, ..) => {
                let format = Format {
                    columns: pass.file_columns.clone().unwrap_or_default(),
                    units: pass.file_unit.clone().unwrap_or_default(),
                };
                let file = self.tracks.get(&path()?, format, TrackFile::read).map_err(of_file)?;
                let mut track = Track::listed(file.positions.clone());
                track.warnings.clone_from(&file.warnings);
                PassFile::Track(track.into())
            }
            _ => PassFile::None,
        })
    }
}
