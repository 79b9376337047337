//! Matrix Market coordinate files: each entry of a square matrix is an edge.

use super::edges::{Direction, Edges};
use crate::Result;
use crate::io::source::{Line, Lines};
use crate::io::text::{count, quote};
use crate::limits::{MAX_AGENTS, MAX_EDGES};

pub(super) fn recognize(head: &[Line]) -> bool {
    let mut comments = head.iter().map(|line| line.text.trim_start()).take_while(|text| is_comment(text));
    comments.any(|text| banner(text).is_some())
}

fn is_comment(text: &str) -> bool {
    text.starts_with(['%', '#']) || text.starts_with("```")
}

/// What follows the format's name, in lower case. Some writers give one `%` too few.
fn banner(text: &str) -> Option<String> {
    let text = text.strip_prefix('%')?.trim_start_matches(['%', ' ']).to_ascii_lowercase();
    let rest = text.strip_prefix("matrixmarket")?.trim();
    (rest.is_empty() || rest.starts_with("matrix")).then(|| rest.to_owned())
}

/// Returns the stated number of nodes, some of which may have no edge. For a directed graph, it adds the half
/// that the file of a symmetric matrix leaves out.
pub(super) fn read(lines: &mut Lines, edges: &mut Edges, notes: &mut Vec<String>) -> Result<usize> {
    let origin = lines.origin().clone();
    let (mut line, mut size) = (Line::default(), None);
    let (mut entries, mut zeros, mut weighted) = (0, 0, false);
    let mut is_symmetric = false;
    while lines.next(&mut line)? {
        let text = line.text.trim();
        let fault = |message: String| origin.fault_at(line.number, message);
        if is_comment(text) {
            if banner(text).is_some_and(|banner| banner.contains("array")) {
                return Err(fault("this is a dense array; save the matrix in coordinate form".into()));
            }
            let is_half = |banner: String| banner.contains("symmetric") || banner.contains("hermitian");
            is_symmetric |= banner(text).is_some_and(is_half);
            continue;
        }
        let mut words = text.split_ascii_whitespace().take_while(|word| !is_comment(word));
        let mut integer = || words.next()?.parse::<usize>().ok();
        let ends = integer().zip(integer());
        let Some((nodes, _)) = size else {
            let Some(((rows, columns), stated)) = ends.zip(integer()) else {
                return Err(fault(format!(
                    "expected the numbers of rows, columns and entries, not {}",
                    quote(text)
                )));
            };
            if rows != columns {
                return Err(fault(format!("the matrix is {rows} by {columns}, but a graph's is square")));
            }
            if rows > MAX_AGENTS || stated > MAX_EDGES {
                let message =
                    format!("{rows} nodes and {stated} edges; the limits are {MAX_AGENTS} and {MAX_EDGES}");
                return Err(origin.too_large(Some(line.number), message));
            }
            edges.require_room(stated as f64)?;
            size = Some((rows, stated));
            continue;
        };
        let Some((a, b)) = ends.filter(|&(a, b)| a.min(b) >= 1 && a.max(b) <= nodes) else {
            return Err(fault(format!("expected two nodes from 1 to {nodes}, not {}", quote(text))));
        };
        entries += 1;
        let mut values = words.peekable();
        let has_value = values.peek().is_some();
        weighted |= has_value;
        if has_value && values.all(|value| value.parse() == Ok(0.0)) {
            zeros += 1;
        } else if is_symmetric {
            edges.link((a as u32, b as u32), Direction::BothWays)?;
        } else {
            edges.push((a as u32, b as u32))?;
        }
    }
    let (nodes, stated) = size.unwrap_or_default();
    if entries != stated {
        return Err(
            origin.fault(format!("the size line states {stated} entries, but the file has {entries}"))
        );
    }
    if weighted {
        notes.push("the matrix's values are ignored: every edge counts the same".into());
    }
    if zeros > 0 {
        notes.push(format!(
            "left out {}, which a matrix has where there is no edge",
            count(zeros, "stored zero")
        ));
    }
    Ok(nodes)
}
