//! Lines of a node, a relation and further nodes, as in Cytoscape's SIF. Read as an edge list, each relation would be a hub.

use std::collections::HashSet;

use crate::Result;
use crate::io::graph::edges::Edges;
use crate::io::number::is_number;
use crate::io::record::Cells;
use crate::io::source::Origin;
use crate::io::text::{bare, quote};

/// The relations that are usual in SIF files, in lower case and without punctuation.
const RELATIONS: [&str; 10] = ["pp", "pd", "pr", "rc", "cr", "gl", "pm", "mp", "interacts", "interactswith"];
/// What a header calls the column of relations.
const TITLES: [&str; 6] = ["relation", "relationship", "interaction", "interactiontype", "predicate", "type"];

/// What the second column holds.
pub(super) enum Middle {
    Nodes,
    /// With whether the first row is a header.
    Relation {
        is_titled: bool,
    },
    Unclear,
}

pub(super) fn judge(rows: &[Cells]) -> Middle {
    let is_titled = matches!(rows, [first, second, ..]
        if TITLES.contains(&bare(first.cell(1)).as_str()) && second.cell(1) != first.cell(1));
    // A node without edges stands alone on its line.
    let full: Vec<&Cells> = rows[usize::from(is_titled)..].iter().filter(|row| row.filled() > 1).collect();
    if full.is_empty() || full.iter().any(|row| row.filled() == 2 || is_number(row.cell(1))) {
        return Middle::Nodes;
    }
    let firsts: HashSet<&str> = full.iter().map(|row| row.cell(0)).collect();
    let middles: HashSet<&str> = full.iter().map(|row| row.cell(1)).collect();
    let thirds: HashSet<&str> = full.iter().map(|row| row.cell(2)).collect();
    let are_numbers = |cells: &HashSet<&str>| cells.iter().all(|cell| is_number(cell));
    let is_numbered = are_numbers(&thirds);
    if !middles.is_disjoint(&firsts) || !middles.is_disjoint(&thirds) || are_numbers(&firsts) != is_numbered {
        return Middle::Nodes;
    }

    let is_usual = is_titled || middles.iter().all(|name| RELATIONS.contains(&bare(name).as_str()));
    let share_nodes = !firsts.is_disjoint(&thirds);
    // Numbers in the third column may be weights that happen to equal nodes.
    let is_sure = is_usual || (share_nodes && !is_numbered);
    // Further columns may be more neighbours, or attributes.
    let is_ragged = full.iter().any(|row| row.filled() != full[0].filled());
    let mut further = full.iter().flat_map(|row| row.cells().take(row.filled()).skip(3)).peekable();
    let are_neighbours = further.peek().is_none()
        || (!is_titled && (is_usual || is_ragged) && further.all(|cell| is_number(cell) == is_numbered));
    let repeats_an_edge = middles.len() == 1 && firsts.len() < full.len();
    if is_sure && are_neighbours {
        Middle::Relation { is_titled }
    } else if is_sure || (middles.len() < thirds.len() && (share_nodes || repeats_an_edge || !is_numbered)) {
        Middle::Unclear
    } else {
        Middle::Nodes
    }
}

pub(super) fn add(record: &Cells, origin: &Origin, edges: &mut Edges) -> Result<()> {
    let source = record.cell(0);
    if source.is_empty() || record.filled() == 2 {
        let message =
            format!("the relation {} needs a node before it and one after it", quote(record.cell(1)));
        return Err(origin.fault_at(record.line, message));
    }
    if record.filled() == 1 {
        return edges.add_node(source);
    }
    record
        .cells()
        .skip(2)
        .filter(|cell| !cell.is_empty())
        .try_for_each(|target| edges.push_named(source, target))
}
