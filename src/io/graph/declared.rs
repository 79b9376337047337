//! The nodes that a file lists apart from its edges, and their labels.

use std::collections::{HashMap, HashSet};

use crate::Result;
use crate::io::number::node_name;
use crate::io::source::Origin;
use crate::io::text::{composed, quote};

/// Each node's label, if it has one, by its id.
#[derive(Default)]
pub(super) struct Declared(HashMap<String, Option<String>>);

impl Declared {
    /// Returns false if the id is taken. One with accents may come twice, since they have two encodings.
    pub fn insert(&mut self, id: &str, label: Option<&str>) -> bool {
        let label = label.map(str::trim).filter(|label| !label.is_empty());
        self.0.insert(key(id), label.map(|label| node_name(label).into_owned())).is_none() || !id.is_ascii()
    }

    /// The labels of these ids, if they can serve as names. An id that was not declared is refused, unless none was.
    pub fn labels(
        mut self,
        ids: &[String],
        origin: &Origin,
        notes: &mut Vec<String>,
    ) -> Result<Option<Vec<String>>> {
        if self.0.is_empty() {
            return Ok(None);
        }
        let mut labels = Vec::new();
        for id in ids {
            let Some(label) = self.0.remove(&key(id)) else {
                return Err(
                    origin.fault(format!("an edge ends at {}, which is not among the nodes", quote(id)))
                );
            };
            labels.extend(label);
        }
        // `07` and `7` would become one node.
        let by_value =
            |label: &String| label.parse::<i128>().map_or_else(|_| label.clone(), |it| it.to_string());
        if labels.iter().map(by_value).collect::<HashSet<_>>().len() == ids.len() {
            return Ok(Some(labels));
        }
        if !labels.is_empty() {
            notes.push(
                "not every node has a label of its own, so the agents are named by the nodes' numbers".into(),
            );
        }
        Ok(None)
    }
}

fn key(id: &str) -> String {
    composed(&node_name(id)).into_owned()
}
