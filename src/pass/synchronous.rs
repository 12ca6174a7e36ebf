//! A sun-synchronous orbit, from what is known of it before launch.

use std::f64::consts::TAU;

use chrono::NaiveDateTime;
use nalgebra::Vector3;

use super::ephemeris::{days_from_j2000, mean_longitude_deg, sun_km};
use super::orbit::{Circular, EARTH_MU_KM3_S2, EARTH_RADIUS_KM};
use crate::{Error, Result};

/// The Earth's oblateness, from EGM96.
const J2: f64 = 1.082_626_68e-3;
const TROPICAL_YEAR_DAYS: f64 = 365.2422;

pub(crate) struct SunSynchronous {
    pub altitude_km: f64,
    pub start: NaiveDateTime,
    /// The mean solar time at the ascending node, at the start.
    pub node_local_time_h: f64,
    pub node_drift_min_per_year: f64,
}

impl SunSynchronous {
    /// The circular orbit that it is, so many days after its start.
    pub fn after(&self, days: f64) -> Result<Circular> {
        Ok(Circular::new(self.altitude_km, self.beta_deg(days)?, 0.0))
    }

    fn beta_deg(&self, days: f64) -> Result<f64> {
        let date = days_from_j2000(self.start) + days;
        let drift_h = self.node_drift_min_per_year / 60.0 * days / TROPICAL_YEAR_DAYS;
        let node_deg = mean_longitude_deg(date) + 15.0 * (self.node_local_time_h + drift_h - 12.0);
        let ((sin, cos), (tilt, upright)) =
            (node_deg.to_radians().sin_cos(), self.inclination_rad()?.sin_cos());
        let normal = Vector3::new(tilt * sin, -tilt * cos, upright);
        Ok(sun_km(date).normalize().dot(&normal).clamp(-1.0, 1.0).asin().to_degrees())
    }

    /// The one at which J₂ turns the node once in a year.
    fn inclination_rad(&self) -> Result<f64> {
        let radius = EARTH_RADIUS_KM + self.altitude_km;
        let motion = (EARTH_MU_KM3_S2 / radius.powi(3)).sqrt();
        let fastest_turn = 1.5 * J2 * (EARTH_RADIUS_KM / radius).powi(2) * motion;
        let cosine = -TAU / (TROPICAL_YEAR_DAYS * 86_400.0) / fastest_turn;
        if cosine < -1.0 {
            let cure = "give a height under 5,974 km, or set pass.kind = \"circular\"";
            return Err(Error::at("pass.altitude_km", "no orbit so high is sun-synchronous", cure));
        }
        Ok(cosine.acos())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn afternoon(altitude_km: f64, node_drift_min_per_year: f64) -> SunSynchronous {
        let start = "2027-01-01T00:00:00".parse().unwrap();
        SunSynchronous { altitude_km, start, node_local_time_h: 13.5, node_drift_min_per_year }
    }

    #[test]
    fn beta_follows_the_seasons() {
        let orbit = afternoon(705.0, 0.0);
        assert!((orbit.inclination_rad().unwrap().to_degrees() - 98.21).abs() < 0.01);
        for (days, beta) in [(0.0, 23.12), (90.0, 20.52), (181.0, 16.16), (273.0, 25.19)] {
            assert!((orbit.beta_deg(days).unwrap() - beta).abs() < 0.02, "{days}");
        }
    }

    #[test]
    fn drift_is_a_later_local_time_and_height_has_a_limit() {
        let later = SunSynchronous { node_local_time_h: 14.5, ..afternoon(705.0, 0.0) };
        let days = 10.0 * TROPICAL_YEAR_DAYS;
        let drifted = afternoon(705.0, 6.0).beta_deg(days).unwrap();
        assert!((drifted - later.beta_deg(days).unwrap()).abs() < 1e-9);
        assert!(
            afternoon(5974.0, 0.0).after(0.0).is_ok() && afternoon(5975.0, 0.0).after(0.0).is_err()
        );
    }
}
