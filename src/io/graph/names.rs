//! Node names that show a bad cell, or a file that was cut in the wrong places.

use crate::Result;
use crate::io::number::{is_fraction, is_missing};
use crate::io::source::Origin;
use crate::io::text::quote;

/// Refuses the names of an edge list that is likely to be something else.
pub(super) fn refuse_misread(names: &[String], origin: &Origin) -> Result<()> {
    let keep = "if it is a name, give `graph_format=edges`";
    let words = || names.iter().filter(|name| !name.bytes().all(|byte| byte.is_ascii_digit()));
    if let Some(name) = words().find(|name| is_fraction(name)) {
        return Err(origin.fault(format!(
            "the node {} is a fraction, like a weight or a matrix's entry; `edge_columns` says where the nodes are; {keep}",
            quote(name)
        )));
    }
    match words().find(|name| !has_balanced_brackets(name)) {
        Some(name) => Err(origin.fault(format!(
            "the node {} has an unbalanced bracket, like a piece of a longer name; put names in quotes; {keep}",
            quote(name)
        ))),
        None => Ok(()),
    }
}

fn has_balanced_brackets(name: &str) -> bool {
    // An interval such as `(0,5]` closes with another kind of bracket.
    let depth = name.bytes().try_fold(0usize, |depth, byte| match byte {
        b'(' | b'[' | b'{' => Some(depth + 1),
        b')' | b']' | b'}' => depth.checked_sub(1),
        _ => Some(depth),
    });
    depth == Some(0)
}

/// A name among mostly numbered nodes is more likely a bad cell than a node.
pub(super) fn strays(names: &[String], origin: &Origin) -> Result<Option<String>> {
    let words = || names.iter().filter(|name| name.parse::<i128>().is_err());
    let Some(word) = words().next().filter(|_| 2 * words().count() < names.len()) else { return Ok(None) };
    if let Some(missing) = words().find(|name| is_missing(name)) {
        return Err(
            origin.fault(format!("the nodes are numbered, but an edge has {} for one", quote(missing)))
        );
    }
    Ok(Some(format!("the node {} is no integer, unlike most, so the nodes are sorted as text", quote(word))))
}
