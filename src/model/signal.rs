//! A channel's light: the exact geometric light, and what a reflectance map and diffraction change in it.

use std::collections::HashMap;
use std::sync::Arc;

use crate::calibrator::Calibrator;
use crate::exact::{self, ChannelSignal, Exposures, Light, NodeCache, STEPS};
use crate::progress::Portion;
use crate::sorting::Sort;
use crate::{Progress, diffraction, parallel, reflectance};

/// One channel's light at every sample.
pub(crate) struct Signal {
    pub lights: Vec<Light>,
    /// The directions in one mean over the disc.
    pub directions: usize,
    /// The estimated largest relative error that the integration leaves in the geometric transmittance.
    pub error: f64,
    /// What diffraction adds to each transmittance. It is empty if the optics are geometric.
    pub diffracted: Vec<f64>,
    channel: usize,
    /// The rules of the geometric light. Its own `lights` are empty.
    geometric: Arc<ChannelSignal>,
    changes: Changes,
}

/// What is added to the geometric light on a uniform diffuser.
struct Changes {
    reflectance: Option<reflectance::Change>,
    diffraction: Option<diffraction::Change>,
}

impl Changes {
    /// The `calibrator` is under the Sun of the channel's band. Its progress adds up to [`Self::steps`].
    fn new(
        calibrator: &Calibrator,
        channel: usize,
        exposures: Exposures<'_>,
        progress: &dyn Progress,
    ) -> Self {
        let channel = &calibrator.channels.list[channel];
        let (angles_deg, wavelength_nm) = (channel.angles_deg, channel.wavelength_nm);
        let portion = || Portion::new(progress, STEPS);
        Self {
            reflectance: calibrator.reflectance.as_ref().and_then(|_| {
                reflectance::Change::new(
                    calibrator,
                    angles_deg,
                    wavelength_nm,
                    exposures,
                    &portion(),
                )
            }),
            diffraction: wavelength_nm.map(|wavelength_nm| {
                diffraction::Change::new(
                    calibrator,
                    angles_deg,
                    wavelength_nm,
                    exposures,
                    &portion(),
                )
            }),
        }
    }

    fn steps(calibrator: &Calibrator) -> u64 {
        STEPS
            * (u64::from(calibrator.reflectance.is_some())
                + u64::from(calibrator.channels.have_bands()))
    }

    /// Changes the geometric `lights`, and returns what diffraction added to each transmittance.
    fn apply(
        &self,
        calibrator: &Calibrator,
        exposures: Exposures<'_>,
        lights: &mut [Light],
    ) -> Vec<f64> {
        if let Some(change) = &self.reflectance {
            change.apply(calibrator, exposures, lights);
        }
        let Some(change) = &self.diffraction else { return Vec::new() };
        let added = change.at(calibrator, exposures);
        for (light, added) in lights.iter_mut().zip(&added) {
            // In the dark, the change's own error must not leave less than no light.
            light.signal_mm2 = (light.signal_mm2 + added * light.open_mm2).max(0.0);
        }
        added
    }
}

impl Signal {
    /// Every channel's, as a stage of its own. Channels with one line of sight share their point-Sun
    /// light, and with one limb darkening too they share all of their geometric light.
    pub fn of_all(
        calibrator: &Calibrator,
        exposures: Exposures<'_>,
        tolerance: f64,
        (stage, progress): (&'static str, &dyn Progress),
    ) -> Vec<Self> {
        let (count, mut firsts, mut known) =
            (calibrator.channels.list.len(), Vec::new(), HashMap::new());
        let shared = |channel: usize| {
            let [x, y] = calibrator.channels.list[channel].angles_deg;
            let darkening =
                if calibrator.sun.radius > 0.0 { calibrator.limb_darkening(channel) } else { 0.0 };
            *known.entry([x, y, darkening].map(f64::to_bits)).or_insert_with(|| {
                firsts.push(channel);
                firsts.len() - 1
            })
        };
        let places: Vec<usize> = (0..count).map(shared).collect();
        progress
            .stage(stage, STEPS * firsts.len() as u64 + Changes::steps(calibrator) * count as u64);
        let mut geometric = geometric_of_all(calibrator, &firsts, exposures, tolerance, progress);
        if count == firsts.len() && Changes::steps(calibrator) == 0 {
            let own = geometric.drain(..).enumerate();
            return own
                .map(|(channel, it)| Self::changed(calibrator, channel, it, exposures, progress))
                .collect();
        }
        parallel::map(count, |channel| {
            Self::changed(
                calibrator,
                channel,
                geometric[places[channel]].clone(),
                exposures,
                progress,
            )
        })
    }

    /// One channel's.
    pub fn new(
        calibrator: &Calibrator,
        channel: usize,
        exposures: Exposures<'_>,
        tolerance: f64,
        progress: &dyn Progress,
    ) -> Self {
        let geometric = geometric(calibrator, (channel, None), exposures, tolerance, progress);
        Self::changed(calibrator, channel, geometric, exposures, progress)
    }

    fn changed(
        calibrator: &Calibrator,
        channel: usize,
        (geometric, mut lights): Geometric,
        exposures: Exposures<'_>,
        progress: &dyn Progress,
    ) -> Self {
        let calibrator = &*calibrator.in_band_of(channel);
        let changes = Changes::new(calibrator, channel, exposures, progress);
        let diffracted = if progress.is_cancelled() {
            Vec::new()
        } else {
            changes.apply(calibrator, exposures, &mut lights)
        };
        let (directions, error) = (geometric.directions, geometric.error);
        Self { lights, directions, error, diffracted, channel, geometric, changes }
    }

    /// The estimated largest error in what diffraction adds to a transmittance.
    pub fn diffraction_error(&self) -> f64 {
        self.changes.diffraction.as_ref().map_or(0.0, |change| change.error)
    }

    /// The same for the reflectance map.
    pub fn reflectance_error(&self) -> f64 {
        self.changes.reflectance.as_ref().map_or(0.0, |change| change.error)
    }

    /// A change in transmittance, over the mean transmittance.
    pub fn relative(&self, change: f64) -> f64 {
        let lit = self.lights.iter().filter(|light| light.open_mm2 > 0.0);
        let sum: f64 = lit.map(|light| light.transmittance()).sum();
        if sum > 0.0 { change * self.lights.len() as f64 / sum } else { 0.0 }
    }

    /// The light of other exposures near these, by the same rules.
    pub fn also_at(&self, calibrator: &Calibrator, exposures: Exposures<'_>) -> Vec<Light> {
        let calibrator = &*calibrator.in_band_of(self.channel);
        let mut lights = self.geometric.also_at(calibrator, exposures);
        self.changes.apply(calibrator, exposures, &mut lights);
        lights
    }

    /// The rules that it was found by.
    pub fn rule(&self) -> Rule {
        Rule { channel: self.channel, geometric: self.geometric.rule() }
    }
}

/// The rules of a geometric light, and that light.
type Geometric = (Arc<ChannelSignal>, Vec<Light>);

/// That of each of these channels. Those of one detector are taken in turn, so that they can share a cache.
fn geometric_of_all(
    calibrator: &Calibrator,
    channels: &[usize],
    exposures: Exposures<'_>,
    tolerance: f64,
    progress: &dyn Progress,
) -> Vec<Geometric> {
    let sight = |channel: usize| calibrator.channels.list[channel].angles_deg.map(f64::to_bits);
    let mut ordered = channels.to_vec();
    ordered.order_by_key(|&channel| sight(channel));
    let detectors: Vec<&[usize]> = ordered.chunk_by(|a, b| sight(*a) == sight(*b)).collect();
    let of_detector = |own: &&[usize]| -> Vec<(usize, Geometric)> {
        let cache = (own.len() > 1).then(NodeCache::default);
        let one = |&channel: &usize| {
            (
                channel,
                geometric(calibrator, (channel, cache.as_ref()), exposures, tolerance, progress),
            )
        };
        own.iter().map(one).collect()
    };
    let mut all: Vec<_> =
        parallel::map_items(&detectors, of_detector).into_iter().flatten().collect();
    all.order_by_key(|(channel, _)| *channel);
    all.into_iter().map(|(_, geometric)| geometric).collect()
}

fn geometric(
    calibrator: &Calibrator,
    (channel, cache): (usize, Option<&NodeCache>),
    exposures: Exposures<'_>,
    tolerance: f64,
    progress: &dyn Progress,
) -> Geometric {
    let mut signal = ChannelSignal::new(
        &calibrator.in_band_of(channel),
        (channel, cache),
        exposures,
        tolerance,
        progress,
    );
    let lights = std::mem::take(&mut signal.lights);
    (Arc::new(signal), lights)
}

/// One channel's rules of integration, held still while the hardware changes.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Rule {
    channel: usize,
    geometric: exact::Rule,
}

impl Rule {
    pub fn lights(self, calibrator: &Calibrator, exposures: Exposures<'_>) -> Vec<Light> {
        let calibrator = &*calibrator.in_band_of(self.channel);
        let mut lights = self.geometric.lights(calibrator, exposures);
        Changes::new(calibrator, self.channel, exposures, &()).apply(
            calibrator,
            exposures,
            &mut lights,
        );
        lights
    }
}
