//! DRUID with a curvature penalty that needs only neighbours. docs/local-penalty.md has the mathematics, and
//! `backend/reference/local` the round in plain code.

mod algorithm;
mod basis;
pub(crate) mod constants;
mod controller;
mod record;
mod revisions;
mod round;

pub(super) use algorithm::LocalAlgorithm;
pub(crate) use basis::PosedUnits;
pub(crate) use record::LocalRecord;
pub(crate) use revisions::RevisionRounds;
pub(crate) use round::LocalRound;
