//! Nodes' coordinates, and the delay between them: the great-circle distance at the speed of light
//! in fibre.

use libm::{asin, cos, sin, sqrt};

use super::number;
use crate::error::Problem;
use crate::input::graph::Element;
use crate::scenario::network::Place;
use crate::units::{Instant, Seconds};

const EARTH_RADIUS_KM: f64 = 6371.0;
const KM_PER_SECOND_IN_FIBRE: f64 = 200_000.0;

/// A node's coordinates, if it has both.
pub(super) fn place(node: &Element) -> Result<Option<Place>, Problem> {
    let Some((latitude, longitude)) = number(node, "Latitude")?.zip(number(node, "Longitude")?)
    else {
        return Ok(None);
    };
    if latitude.abs() > 90.0 || longitude.abs() > 360.0 {
        return Err(Problem::new(
            format!("latitude {latitude} and longitude {longitude} are no place on Earth"),
            "give both in degrees",
        ));
    }
    Ok(Some(Place {
        latitude,
        longitude,
    }))
}

/// The one-way delay, by the haversine formula, in whole nanoseconds.
pub(super) fn delay_between(a: Place, b: Place) -> Seconds {
    let haversine = |degrees: f64| sin(degrees.to_radians() / 2.0).powi(2);
    let latitude_factor = cos(a.latitude.to_radians()) * cos(b.latitude.to_radians());
    let of_angle =
        haversine(a.latitude - b.latitude) + latitude_factor * haversine(a.longitude - b.longitude);
    let distance = 2.0 * EARTH_RADIUS_KM * asin(sqrt(of_angle.clamp(0.0, 1.0)));
    Seconds(Instant(distance / KM_PER_SECOND_IN_FIBRE).to_nanosecond().0)
}
