//! The tables of a config. `docs/model.md` gives the physics behind each key.

use std::path::PathBuf;

use super::key::{Range, table};
use crate::calibrator::ApertureKind;
use crate::choice::choice;
use crate::limits::{DETECTORS, FIELD_ANGLE_DEG, RAYS, SAMPLES, SIZE_MM};
use crate::monte_carlo::Sampler;

const SIZE: Range = Range(SIZE_MM.0, SIZE_MM.1);
const SIZE_OR_ZERO: Range = Range(0.0, SIZE_MM.1);
const POSITION: Range = Range(-SIZE_MM.1, SIZE_MM.1);
const ANGLE: Range = Range(-3600.0, 3600.0);
const TILT: Range = Range(-180.0, 180.0);
const FIELD: Range = Range(0.0, FIELD_ANGLE_DEG);
const BIAS: Range = Range(-90.0, 90.0);
const SHARE: Range = Range(0.0, 1.0);
const COMPONENT: Range = Range(-1e12, 1e12);
const SEED: Range = Range(0.0, i64::MAX as f64);

choice! {
    /// Where a grating's holes are.
    pub enum Pattern {
        /// At i·(p, 0) + j·(p/2, p√3/2).
        Hexagonal = "hexagonal",
        /// At (i·p, j·p_y).
        Rectangular = "rectangular",
        /// A golden-angle spiral, as dense as the hexagonal pattern of the same pitch.
        Sunflower = "sunflower",
        /// Listed in a file.
        File = "file",
    }
}

choice! {
    /// Where the Sun's path comes from.
    pub enum PassKind {
        /// Elevation and azimuth change at constant rates.
        Linear = "linear",
        /// A circular orbit.
        Circular = "circular",
        /// An orbit given by SGP4 elements: a TLE or an OMM.
        Tle = "tle",
        /// A table of times and angles.
        File = "file",
        /// A circular orbit whose node keeps its local time, with the pass centred on the Sun.
        SunSynchronous = "sun_synchronous",
    }
}

choice! {
    /// The measure of jitter that a study minimises.
    pub enum Objective {
        /// The highest jitter less the lowest.
        PeakToPeak = "peak_to_peak",
        /// The root mean square.
        Rms = "rms",
    }
}

table! {
    /// `[grating]`: the plate of holes. Its sunward face is the plane z = 0.
    pub struct Grating as "grating", |config| Some(&config.grating), config.grating;
    /// Where the holes are. Required.
    pattern: Option<Pattern> = None;
    /// The distance between neighbouring holes.
    pitch_mm: Option<f64> = None, in SIZE, for ["hexagonal", "rectangular", "sunflower"];
    /// The distance between rows. It defaults to `pitch_mm`.
    pitch_y_mm: Option<f64> = None, in SIZE, for ["rectangular"];
    /// A hole's diameter at the sunward face. Give this or `open_fraction`.
    hole_diameter_mm: Option<f64> = None, in SIZE, for ["hexagonal", "rectangular", "sunflower"];
    /// The share of the sunward face that is open.
    open_fraction: Option<f64> = None, in Range(1e-12, 1.0), for ["hexagonal", "rectangular", "sunflower"];
    /// A table of `x_mm,y_mm,diameter_mm`, relative to the config.
    file: Option<PathBuf> = None, for ["file"];
    /// The headings of the table's x, y and diameter or radius, or their numbers from 1.
    file_columns: Option<Vec<String>> = None, for ["file"];
    /// The unit of the file's lengths, where it states none.
    file_unit: Option<String> = None, for ["file"];
    /// What the listed centres are multiplied by: a machine's error of scale, or thermal growth.
    scale: f64 = 1.0, in Range(0.5, 2.0), for ["file"];
    /// What is added to every listed diameter: a drill's or an etch's error.
    oversize_mm: f64 = 0.0, in POSITION, for ["file"];
    /// The layer of a drawing that has the holes.
    file_layer: Option<String> = None, for ["file"];
    /// The pattern's turn, counter-clockwise about the origin.
    rotation_deg: f64 = 0.0, in ANGLE;
    /// The pattern's shift along x, after the turn.
    offset_x_mm: f64 = 0.0, in POSITION;
    /// The pattern's shift along y, after the turn.
    offset_y_mm: f64 = 0.0, in POSITION;
    /// Only holes whose final centre is within this width about the origin exist.
    width_mm: Option<f64> = None, in SIZE;
    /// Only holes whose final centre is within this height about the origin exist.
    height_mm: Option<f64> = None, in SIZE;
    /// The distance to the back face. Hole walls are black.
    thickness_mm: f64 = 0.0, in SIZE_OR_ZERO;
    /// The slope of a hole's wall. Positive widens the hole toward the back.
    taper_deg: f64 = 0.0, in Range(-89.0, 89.0);
}

table! {
    /// `[diffuser]`: the plate that the spots land on.
    pub struct Diffuser as "diffuser", |config| Some(&config.diffuser), config.diffuser;
    /// The plate passes through (0, 0, −distance). Required.
    distance_mm: Option<f64> = None, in SIZE;
    /// The angle of the plate's normal from +z.
    tilt_deg: f64 = 0.0, in TILT;
    /// The direction in which the normal leans: 0 is +x and 90 is +y.
    tilt_toward_deg: f64 = 0.0, in ANGLE;
    /// The plate's size along u, the image of +x. Unbounded if absent.
    width_mm: Option<f64> = None, in SIZE;
    /// The plate's size along v, the image of +y. Unbounded if absent.
    height_mm: Option<f64> = None, in SIZE;
}

table! {
    /// `[aperture]`: the instrument's circular entrance.
    pub struct Aperture as "aperture", |config| Some(&config.aperture), config.aperture;
    /// A view of the plate, or a stop in the sunbeam.
    kind: ApertureKind = ApertureKind::View;
    /// The circle's diameter. Required.
    diameter_mm: Option<f64> = None, in SIZE;
    /// The diameter of a concentric disc that is blocked.
    obscuration_diameter_mm: f64 = 0.0, in SIZE_OR_ZERO;
    /// The x of the circle's centre.
    x_mm: f64 = 0.0, in POSITION;
    /// The y of the circle's centre.
    y_mm: f64 = 0.0, in POSITION;
    /// The centre is at z = −depth. A stop needs it; a view defaults to the diffuser's distance.
    depth_mm: Option<f64> = None, in POSITION;
    /// For a view, how far the pupil is from that centre, along its axis and away from the plate.
    standoff_mm: f64 = 0.0, in SIZE_OR_ZERO;
    /// The angle of the circle's axis from +z.
    tilt_deg: f64 = 0.0, in TILT;
    /// The direction in which the axis leans: 0 is +x and 90 is +y.
    tilt_toward_deg: f64 = 0.0, in ANGLE;
}

table! {
    /// `[detectors]`: the lines of sight of a view.
    pub struct Detectors as "detectors", |config| config.detectors.as_ref(), config.detectors.get_or_insert_default();
    /// The columns of a grid of detectors, which is centred on the axis.
    count_x: usize = 1, in Range(1.0, DETECTORS as f64);
    /// Its rows.
    count_y: usize = 1, in Range(1.0, DETECTORS as f64);
    /// The field angle from column to column.
    pitch_x_deg: f64 = 0.0, in FIELD;
    /// The field angle from row to row.
    pitch_y_deg: f64 = 0.0, in FIELD;
    /// In place of the grid, a table of `name,x_deg,y_deg`, relative to the config.
    file: Option<PathBuf> = None;
    /// The headings of the table's name, x and y, or their numbers from 1.
    file_columns: Option<Vec<String>> = None;
    /// The unit of the table's angles, where it states none.
    file_unit: Option<String> = None;
    /// The full width of each detector's own field, along x.
    field_x_deg: f64 = 0.0, in FIELD;
    /// The same along y.
    field_y_deg: f64 = 0.0, in FIELD;
}

table! {
    /// `[sun]`: the source.
    pub struct Sun as "sun", |config| Some(&config.sun), config.sun;
    /// The disc's angular diameter: 0 for a point, and 0.533 for the real Sun.
    diameter_deg: f64 = 0.0, in Range(0.0, 30.0);
    /// The linear limb-darkening coefficient u: about 0.6 in visible light.
    limb_darkening: f64 = 0.0, in SHARE;
    /// The relative error allowed in the mean over the disc, a detector's field and the exposure.
    tolerance: f64 = 1e-5, in Range(1e-9, 0.1);
    /// The wavelength for the diffraction warning. It changes no result.
    wavelength_nm: f64 = 550.0, in Range(1.0, 1e6);
}

table! {
    /// `[pass]`: how the Sun moves during the calibration.
    pub struct Pass as "pass", |config| Some(&config.pass), config.pass;
    /// Where the path comes from.
    kind: PassKind = PassKind::Linear;
    /// The length of the calibration.
    duration_s: f64 = 120.0, in Range(1e-6, 1e8), for ["linear", "circular", "tle", "sun_synchronous"];
    /// The number of evenly spaced times, with both ends included.
    samples: usize = 1201, in Range(2.0, SAMPLES as f64), for ["linear", "circular", "tle", "sun_synchronous"];
    /// Each sample is the mean over this time, centred on it.
    exposure_s: f64 = 0.0, in Range(0.0, 1e5);
    /// A pointing error, which is added to the Sun's elevation. Outputs list the angle without it.
    elevation_bias_deg: f64 = 0.0, in BIAS;
    /// The same for its azimuth.
    azimuth_bias_deg: f64 = 0.0, in BIAS;
    /// The Sun's first elevation, toward +y.
    elevation_start_deg: f64 = 0.0, in ANGLE, for ["linear"];
    /// The Sun's last elevation.
    elevation_end_deg: f64 = 0.0, in ANGLE, for ["linear"];
    /// The Sun's first azimuth, from +z toward +x.
    azimuth_start_deg: f64 = 0.0, in ANGLE, for ["linear"];
    /// The Sun's last azimuth.
    azimuth_end_deg: f64 = 0.0, in ANGLE, for ["linear"];
    /// The orbit's height above the equatorial radius. Required.
    altitude_km: Option<f64> = None, in Range(1.0, 1e6), for ["circular", "sun_synchronous"];
    /// The Sun's angle from the orbit's plane.
    beta_deg: f64 = 0.0, in Range(-90.0, 90.0), for ["circular"];
    /// The orbit angle from noon at which the pass starts.
    start_deg: f64 = 0.0, in ANGLE, for ["circular"];
    /// Orbital elements (TLE or OMM), or a table of `time_s,elevation_deg,azimuth_deg`, relative to the config.
    file: Option<PathBuf> = None, for ["tle", "file"];
    /// The headings of the table's time, elevation and azimuth, or time, x, y and z; or their numbers from 1.
    file_columns: Option<Vec<String>> = None, for ["file"];
    /// The units of the table's times and angles, where it states none, as in `["min", "rad"]`.
    file_unit: Option<Vec<String>> = None, for ["file"];
    /// The name or catalogue number of the satellite, where the file has several.
    satellite: Option<String> = None, for ["tle"];
    /// When the pass starts, as in 2025-03-01T12:00:00Z. Required.
    start_utc: Option<String> = None, for ["tle", "sun_synchronous"];
    /// The mean solar time at the ascending node, in hours. Required.
    node_local_time_h: Option<f64> = None, in Range(0.0, 24.0), for ["sun_synchronous"];
    /// How fast that time drifts, from `start_utc` on.
    node_drift_min_per_year: f64 = 0.0, in Range(-1440.0, 1440.0), for ["sun_synchronous"];
    /// Delays the pass until the Sun's closest approach to the boresight is in its middle. It may stand in `[mounting]` too.
    center_on_sun: bool = false, for ["circular", "tle", "sun_synchronous"];
}

table! {
    /// `[mounting]`: the grating in the orbit frame, where z is nadir and x is near the velocity.
    pub struct Mounting as "mounting", |config| Some(&config.mounting), config.mounting;
    /// The grating's +z. Required for an orbit.
    boresight: Option<[f64; 3]> = None, in COMPONENT, for ["circular", "tle", "sun_synchronous"];
    /// Roughly the grating's +y. Required for an orbit.
    up: Option<[f64; 3]> = None, in COMPONENT, for ["circular", "tle", "sun_synchronous"];
}

table! {
    /// `[analysis]`: how jitter is taken from the transmittance.
    pub struct Analysis as "analysis", |config| Some(&config.analysis), config.analysis;
    /// The degree of the polynomial in time that is divided out. 0 is the mean.
    detrend_degree: usize = 0, in Range(0.0, 20.0);
}

table! {
    /// `[monte_carlo]`: the cross-check by ray tracing.
    pub struct MonteCarlo as "monte_carlo", |config| config.monte_carlo.as_ref(), config.monte_carlo.get_or_insert_default();
    /// How many of the samples are checked.
    points: usize = 25, in Range(1.0, 1e5);
    /// The rays for each point.
    rays: u64 = 1_000_000, in Range(1.0, RAYS as f64);
    /// The seed of the random numbers.
    seed: u64 = 1, in SEED;
    /// How the rays are placed.
    sampler: Sampler = Sampler::Stratified;
}

table! {
    /// The settings in `[optimize]`.
    pub struct Optimize as "optimize", |config| config.optimize.as_ref(), config.optimize.get_or_insert_default();
    /// The measure of jitter to minimise.
    objective: Objective = Objective::PeakToPeak;
    /// The least mean transmittance allowed.
    min_transmittance: Option<f64> = None, in SHARE;
    /// The greatest mean transmittance allowed.
    max_transmittance: Option<f64> = None, in SHARE;
    /// The smallest hole allowed, on either face.
    min_hole_diameter_mm: Option<f64> = None, in SIZE_OR_ZERO;
    /// The thinnest web allowed between two holes, on either face.
    min_web_mm: Option<f64> = None, in SIZE_OR_ZERO;
    /// Takes the worst case over shifts of the pass in azimuth: "start:stop", or "start:stop:count".
    azimuth_deg: Option<String> = None;
    /// Takes the worst case over the passes of `[year]`.
    year: bool = false;
    /// Takes the worst case over the errors in `[tolerance]`.
    over_tolerances: bool = false;
    /// The designs in the global search. It defaults to 1,500 for each varied key.
    designs: Option<usize> = None, in Range(8.0, 1e6);
    /// The seed of the search.
    seed: u64 = 1, in SEED;
}

table! {
    /// The settings in `[tolerance]`.
    pub struct Tolerance as "tolerance", |config| config.tolerance.as_ref(), config.tolerance.get_or_insert_default();
    /// How many virtual units are built.
    units: usize = 500, in Range(2.0, 1e6);
    /// The seed of the errors.
    seed: u64 = 1, in SEED;
    /// Judges a unit by its worst shift of the pass in azimuth: "start:stop", or "start:stop:count".
    azimuth_deg: Option<String> = None;
    /// Judges a unit by its worst pass of `[year]`.
    year: bool = false;
    /// A unit passes with no more peak-to-peak jitter than this.
    max_jitter_peak_to_peak_percent: Option<f64> = None, in Range(0.0, 1e6);
    /// A unit passes with no more rms jitter than this.
    max_jitter_rms_percent: Option<f64> = None, in Range(0.0, 1e6);
    /// A unit passes with no less mean transmittance than this.
    min_transmittance: Option<f64> = None, in SHARE;
    /// A unit passes with no more mean transmittance than this.
    max_transmittance: Option<f64> = None, in SHARE;
}

table! {
    /// `[year]`: a pass every few days, from the orbit's `start_utc`.
    pub struct Year as "year", |config| config.year.as_ref(), config.year.get_or_insert_default();
    /// How long the study lasts.
    days: f64 = 365.0, in Range(1e-3, 36_525.0);
    /// The time from one pass to the next.
    step_days: f64 = 1.0, in Range(1e-3, 36_525.0);
    /// The degree of the polynomial in β that the gain error is taken against.
    detrend_degree: usize = 3, in Range(0.0, 20.0);
}

table! {
    /// `[place]`: the limits within which holes are moved.
    pub struct Place as "place", |config| config.place.as_ref(), config.place.get_or_insert_default();
    /// The shifts of the pass in azimuth over which the grating must be quiet, as "start:stop".
    azimuth_deg: Option<String> = None;
    /// In place of those, the passes of `[year]`.
    year: bool = false;
    /// The farthest that a hole may move. It defaults to a quarter of the distance between the nearest two.
    max_move_mm: Option<f64> = None, in Range(1e-3, SIZE_MM.1);
    /// The thinnest web allowed, on either face. It defaults to half of a hole's diameter, or of the present web if that is less.
    min_web_mm: Option<f64> = None, in SIZE_OR_ZERO;
    /// Makes the answer hold under the errors in `[tolerance]`.
    over_tolerances: bool = false;
    /// The steps of the search. By default, as many as take about a minute on two cores.
    steps: Option<usize> = None, in Range(10.0, 1e7);
    /// The seed of the first moves.
    seed: u64 = 1, in SEED;
}

table! {
    /// The settings in `[fit]`.
    pub struct Fit as "fit", |config| config.fit.as_ref(), config.fit.get_or_insert_default();
    /// The degree of each gain's polynomial: in time, or else along the pass. 0 is a constant.
    gain_degree: usize = 0, in Range(0.0, 6.0);
    /// Fixes every gain at 1, for data in mm² or true transmittances.
    absolute: bool = false;
    /// The number that the measurements have in place of a missing one.
    fill_value: Option<f64> = None, in Range(f64::MIN, f64::MAX);
    /// The headings of the table's elevation, azimuth and signal, or their numbers from 1.
    file_columns: Option<Vec<String>> = None;
    /// The units of the table's angles and times, where it states none, as in `["rad", "min"]`.
    file_unit: Option<Vec<String>> = None;
    /// The heading of the column that names each row's pass, or its number from 1. `""` means that there is none.
    pass_column: Option<String> = None;
    /// The same for the detector.
    detector_column: Option<String> = None;
    /// The same for the sigma.
    sigma_column: Option<String> = None;
    /// The same for the time.
    time_column: Option<String> = None;
    /// The trials in the global search. It defaults to 64 for each varied key, and to more if those do not fit.
    starts: Option<usize> = None, in Range(1.0, 1e6);
    /// The seed of the search.
    seed: u64 = 1, in SEED;
}
