//! What agents send.

use std::sync::Arc;

use nalgebra::DVector;

use crate::Result;
use crate::backend::Halo;
use crate::network::Part;

/// The owned agents' messages, and after them the ghosts'.
pub(super) fn with_ghosts(
    mut messages: Vec<DVector<f64>>,
    part: &Part,
    halo: &mut Option<&mut dyn Halo>,
) -> Result<Vec<Arc<DVector<f64>>>> {
    if let Some(halo) = halo {
        let d = messages[0].len();
        halo.send(&messages[..part.boundary].iter().flatten().copied().collect::<Vec<f64>>(), d)?;
        messages.extend(halo.receive()?.chunks_exact(d).map(DVector::from_column_slice));
    }
    Ok(messages.into_iter().map(Arc::new).collect())
}
