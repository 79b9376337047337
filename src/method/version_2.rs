//! Reads the baselines' checkpoints of format versions 1 and 2, which lack a parameter that was then a constant.

use super::list::Method;
use super::parameter::Parameter;
use crate::sections::Sections;

/// NIDS ran with W̃ = (I + W)/2.
const CONSENSUS_STEP_OF_NIDS: f64 = 0.5;

pub(crate) fn add_later_parameters(method: Method, sections: &mut Sections) {
    if method == Method::Nids {
        sections.put(Parameter::ConsensusStep.name(), [CONSENSUS_STEP_OF_NIDS]);
    }
}
