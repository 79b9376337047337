//! What the solver does differently for a method that is not DRUID.

use super::communication::NetworkWide;
use super::context::Context;
use super::settings::Settings;
use super::solution::Parameters;
use super::tuning::Tuning;
use crate::backend::{Backend, Float};
use crate::problem::Regularizer;
use crate::{Error, Result};

/// Refuses what the method cannot do.
pub(super) fn validate(settings: &Settings, _regularizer: Option<&Regularizer>) -> Result<()> {
    Err(Error::invalid(format!("{} is not available yet", settings.method)))
}

pub(super) fn tune(context: &Context<'_>, _costs: &mut NetworkWide) -> Result<Tuning> {
    Err(Error::invalid(format!("{} is not available yet", context.settings.method)))
}

pub(super) fn backend(context: &Context<'_>, _float: Float) -> Result<Box<dyn Backend>> {
    Err(Error::invalid(format!("{} is not available yet", context.settings.method)))
}

pub(super) fn describe(_context: &Context<'_>, _tuning: &Tuning) -> Parameters {
    Parameters::default()
}
