//! Partitions in which the data says who owns each row.

use std::borrow::Cow;
use std::collections::{BTreeSet, HashMap};

use crate::io::text::{composed, usual_spelling};
use crate::{Error, Graph, Partition, Result};

/// The partition that gives each agent in turn so many rows.
pub(super) fn in_turn(rows_of_agents: &[usize]) -> Partition {
    let owners = rows_of_agents.iter().zip(0..).flat_map(|(&rows, agent)| std::iter::repeat_n(agent, rows));
    Partition::Owners(owners.collect())
}

/// The partition in which each row goes to its owner. With a graph file the owners are its nodes.
/// Without one they are the agents, in sorted order, and their names come back too.
pub(super) fn resolve(
    column: &str,
    owners: &[String],
    graph: Option<&Graph>,
) -> Result<(Partition, Option<Vec<String>>)> {
    let names: Vec<String> = match graph {
        Some(graph) => (0..graph.agents()).map(|agent| graph.name(agent).into_owned()).collect(),
        None => distinct(owners),
    };
    let agents: HashMap<Cow<str>, u32> = names.iter().map(|name| composed(name)).zip(0..).collect();
    let agent_of = |(row, owner): (usize, &String)| {
        let by_number = || agents.get(integer(owner)?.to_string().as_str());
        agents.get(&composed(owner)).or_else(by_number).copied().ok_or_else(|| {
            Error::Invalid(format!(
                "data row {} has {owner:?} in the column {column:?}, which is no node of the graph",
                row + 1
            ))
        })
    };
    let partition = Partition::Owners(owners.iter().enumerate().map(agent_of).collect::<Result<_>>()?);
    Ok((partition, graph.is_none().then_some(names)))
}

/// In numeric order if all are integers.
fn distinct(owners: &[String]) -> Vec<String> {
    let mut spellings: HashMap<Cow<str>, &str> = HashMap::new();
    for owner in owners {
        let usual = spellings.entry(composed(owner)).or_insert(owner);
        *usual = usual_spelling(usual, owner);
    }
    let names: BTreeSet<&str> = spellings.into_values().collect();
    match names.iter().map(|name| integer(name)).collect::<Option<BTreeSet<i128>>>() {
        Some(numbers) => numbers.iter().map(i128::to_string).collect(),
        None => names.into_iter().map(String::from).collect(),
    }
}

/// A column of integers is saved as `7.0` once it has been through a table of floats.
fn integer(name: &str) -> Option<i128> {
    name.strip_suffix(".0").unwrap_or(name).parse().ok()
}
