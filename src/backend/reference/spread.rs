//! How far the agents are from a point.

use nalgebra::DVector;

use crate::backend::Spread;
use crate::problem::Units;

pub(super) fn spread<'a>(
    iterates: impl Iterator<Item = &'a DVector<f64>>,
    centre: &[f64],
    units: Option<&Units>,
) -> Spread {
    let centre = DVector::from_column_slice(centre);
    let mut spread = Spread { working: 0.0, centred: 0.0 };
    for x in iterates {
        let offset = x - &centre;
        spread.working += offset.norm_squared();
        spread.centred += units.map_or(offset.norm_squared(), |units| units.times(&offset).norm_squared());
    }
    spread
}
