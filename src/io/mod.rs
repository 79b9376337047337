//! Readers for data, graph and rate files, as people save them.
//!
//! Format, compression and encoding are found from the content, and the path `-` is standard
//! input. What a reader had to decide is reported in notes; what it cannot decide is refused, with
//! the option that settles it.
//!
//! ```no_run
//! use druid_solver::io::{DataReader, GraphReader};
//!
//! let data = DataReader::new().target("PE").read("Folds5x2_pp.xlsx")?;
//! let network = GraphReader::new().largest_component(true).read("CA-GrQc.txt.gz")?;
//! println!("{} rows, {} agents", data.dataset.rows(), network.graph.agents());
//! # Ok::<(), druid_solver::Error>(())
//! ```

mod array;
mod choice;
mod data;
mod graph;
mod number;
mod rates;
mod record;
mod source;
// Hidden, yet released. Only rustdoc sees `deprecated`, which makes cargo-semver-checks guard a hidden item.
#[cfg_attr(doc, doc(hidden), deprecated)]
pub mod text;

pub use data::{DataFile, DataReader, Format, Schema, Survey};
#[cfg(feature = "cli")]
pub(crate) use graph::EdgeList;
pub use graph::{GraphFile, GraphFormat, GraphReader};
pub use number::Decimal;
pub use rates::read_rates;
pub use record::Delimiter;
