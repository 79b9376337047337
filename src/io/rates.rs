//! Activation rates, one an agent.

use std::collections::HashMap;
use std::path::Path;

use super::graph::{find_delimiter, is_comment};
use super::number::{self, Decimal};
use super::record::{Cells, Delimiter, Splitter};
use super::source::{self, Line};
use super::text::{composed, count, quote};
use crate::{Graph, Result};

/// Reads the probability, above 0 and at most 1, with which each agent of `graph` wakes in a round.
///
/// A line holds a rate, in the order of the agents, or an agent's name and its rate. There may be a
/// header. Every agent needs a rate; other names are passed over, so that a file for a whole graph
/// also serves its largest component.
pub fn read_rates(path: impl AsRef<Path>, graph: &Graph) -> Result<Vec<f64>> {
    let (origin, mut lines) = source::open_text(path.as_ref(), "a list of rates")?;

    let head: Vec<&Line> = lines.head()?.iter().filter(|line| !is_comment(line)).collect();
    // `0,5` on every line is a decimal comma: as a name and a rate it would name agent 0 each time.
    let is_rate = |line: &&Line| rate(line.text.trim()).is_some();
    let bare = head.len() > 1 && head[1..].iter().all(is_rate);
    let mut splitter = Splitter::new(if bare { Delimiter::Tab } else { find_delimiter(&head) });

    let mut rates = Vec::new();
    let mut agents = HashMap::new();
    let (mut line, mut record) = (Line::default(), Cells::default());
    // The columns of the name and the rate, if a header gives them.
    let (mut width, mut columns) = (None, None);
    while lines.next(&mut line)? {
        if is_comment(&line) {
            continue;
        }
        splitter.split_joining(&mut line, &mut lines, &mut record)?;
        let cells = record.filled();
        let is_word = |cell: &str| !number::is_number(cell) && (cell.is_empty() || !number::is_missing(cell));
        if cells == 0 || (width.is_none() && record.cells().all(is_word)) {
            let titled =
                record.cells().position(|cell| cell.eq_ignore_ascii_case("rate")).filter(|_| cells > 1);
            columns = titled
                .map(|at| (usize::from(at == 0 || (at > 1 && record.cell(0).is_empty())), at))
                .or(columns);
            continue;
        }
        let fault = |message: String| origin.fault_at(record.line, message);
        if columns.is_none() && (cells > 2 || cells != width.unwrap_or(cells)) {
            return Err(fault("every line must hold a rate, or every line a name and a rate".into()));
        }
        width = Some(cells);
        let (name, text) = columns.map_or((record.cell(0), record.cell(cells - 1)), |(name, rate)| {
            (record.cell(name), record.cell(rate))
        });
        let rate = rate(text).ok_or_else(|| {
            fault(format!("the rate {} is not a number above 0 and at most 1", quote(text)))
        })?;
        if cells == 1 && columns.is_none() {
            if rates.len() == graph.agents() {
                return Err(fault(format!("more rates than the {}", count(graph.agents(), "agent"))));
            }
            rates.push(rate);
            continue;
        }
        if agents.is_empty() {
            agents
                .extend((0..graph.agents()).map(|agent| (composed(&graph.name(agent)).into_owned(), agent)));
            rates.resize(graph.agents(), f64::NAN);
        }
        if let Some(&agent) = agents.get(composed(&number::node_name(name)).as_ref())
            && !std::mem::replace(&mut rates[agent], rate).is_nan()
        {
            return Err(fault(format!("a second rate for {}", quote(name))));
        }
    }
    if let Some(agent) = rates.iter().position(|rate| rate.is_nan()) {
        return Err(origin.fault(format!("the agent {} has no rate", quote(&graph.name(agent)))));
    }
    if rates.len() < graph.agents() {
        return Err(origin.fault(format!(
            "{} for {}",
            count(rates.len(), "rate"),
            count(graph.agents(), "agent")
        )));
    }
    Ok(rates)
}

fn rate(text: &str) -> Option<f64> {
    number::plain(text)
        .or_else(|| number::parse(text, Decimal::Comma))
        .filter(|&rate| rate > 0.0 && rate <= 1.0)
}
