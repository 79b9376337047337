//! Reads the baselines' checkpoints of format version 1. DRUID's have the same content in version 2.
//!
//! Their `parameters` were [α, 1/α, ε, 1, the mixing time, 0]. Their records were five vectors: x, the dual
//! variable, one that was carried over from the last round, x again, and the subgradient λ = (z − x)/α.

use super::list::Method;
use crate::sections::{InvalidSection, Sections, is_finite_and_not_negative};

const OLD_VECTORS: usize = 5;

#[derive(Clone, Copy)]
enum StateSource {
    Iterate,
    Dual,
    Carried,
    /// z = x + αλ.
    ProxInput,
}

pub(crate) struct Migration {
    /// Where each state vector of the program comes from.
    sources: &'static [StateSource],
    step: f64,
}

impl Migration {
    /// Brings the sections up to date, and returns what the records still need, if anything.
    pub fn of_sections(method: Method, sections: &mut Sections) -> Result<Option<Self>, InvalidSection> {
        use StateSource::{Carried, Dual, Iterate, ProxInput};
        let sources: &[StateSource] = match method {
            Method::PgExtra | Method::Nids => &[Iterate, Dual, ProxInput],
            Method::P2d2 => &[Iterate, Dual, ProxInput, Carried],
            Method::Esom(_) => &[Iterate, Dual, Carried],
            _ => return Ok(None),
        };
        let [step, _, epsilon, _, _, _] = sections.array("parameters", is_finite_and_not_negative)?;
        sections.put("parameters", [step, epsilon]);
        Ok(Some(Self { sources, step }))
    }

    pub fn old_record_len(&self, d: usize) -> usize {
        OLD_VECTORS * d
    }

    pub fn new_record(&self, old: &[f64]) -> Vec<f64> {
        let d = old.len() / OLD_VECTORS;
        let entry = |source: StateSource, j: usize| match source {
            StateSource::Iterate => old[j],
            StateSource::Dual => old[d + j],
            StateSource::Carried => old[2 * d + j],
            StateSource::ProxInput => old[j] + self.step * old[4 * d + j],
        };
        self.sources.iter().flat_map(|&source| (0..d).map(move |j| entry(source, j))).collect()
    }
}
