//! Who talks to whom and when, which messages arrive, and what they cost.

mod components;
mod compression;
mod delivery;
mod directions;
mod graph;
mod known_spectrum;
mod lists;
mod matrix_delivery;
mod mixing;
mod part;
mod placement;
pub(crate) mod schedule;
mod search;
pub(crate) mod spectrum;
mod topology;
mod traffic;

#[cfg(feature = "files")]
pub(crate) use components::components;
pub use compression::Compression;
pub(crate) use delivery::Inboxes;
pub(crate) use directions::Direction;
#[cfg(feature = "files")]
pub(crate) use directions::strong_components;
pub use graph::Graph;
pub(crate) use lists::{Lists, offsets_of};
pub(crate) use matrix_delivery::has_latest_matrix;
pub(crate) use mixing::{EdgeWeights, metropolis_denominator};
pub(crate) use part::Part;
pub(crate) use placement::{Peer, Placement, place};
pub(crate) use schedule::Schedule;
pub use topology::Topology;
pub use traffic::{Communication, Cost, NetworkWide};
pub(crate) use traffic::{MessageCounter, Messages, Widths};

#[cfg(all(test, feature = "files"))]
mod tests;
