//! Activation rates, one an agent.

use std::collections::HashMap;
use std::path::Path;

use super::graph::find_delimiter;
use super::number::{self, Decimal};
use super::record::{Delimiter, Record, Splitter};
use super::source::{self, Line};
use super::text::{count, quote};
use crate::{Graph, Result};

/// Reads the probability, above 0 and at most 1, with which each agent of `graph` wakes in a round.
///
/// A line holds a rate, in the order of the agents, or an agent's name and its rate. There may be a
/// header. Every agent needs a rate; other names are passed over, so that a file for a whole graph
/// also serves its largest component.
pub fn read_rates(path: impl AsRef<Path>, graph: &Graph) -> Result<Vec<f64>> {
    let (origin, mut lines) = source::open_text(path.as_ref(), "a list of rates")?;
    let is_comment = |line: &Line| line.text.trim_start().starts_with(['#', '%']);
    let head: Vec<&Line> = lines.head()?.iter().filter(|line| !is_comment(line)).collect();
    // `0,5` on every line is a decimal comma: as a name and a rate it would name agent 0 each time.
    let is_rate = |line: &&Line| rate(line.text.trim()).is_some();
    let bare = head.len() > 1 && head[1..].iter().all(is_rate);
    let mut splitter = Splitter::new(if bare { Delimiter::Tab } else { find_delimiter(&head) });

    let mut rates = Vec::new();
    let mut agents = HashMap::new();
    let (mut line, mut record, mut width, mut first) = (Line::default(), Record::default(), None, true);
    while lines.next(&mut line)? {
        if is_comment(&line) {
            continue;
        }
        splitter.split_joining(&mut line, &mut lines, &mut record)?;
        let cells = record.filled();
        let Some(text) = cells.checked_sub(1).map(|last| record.cell(last)) else { continue };
        if std::mem::take(&mut first) && text.starts_with(char::is_alphabetic) && !number::is_missing(text) {
            continue;
        }
        let fault = |message: String| origin.fault_at(record.line, message);
        if cells > 2 || cells != *width.get_or_insert(cells) {
            return Err(fault("every line must hold a rate, or every line a name and a rate".into()));
        }
        let rate = rate(text).ok_or_else(|| {
            fault(format!("the rate {} is not a number above 0 and at most 1", quote(text)))
        })?;
        if cells == 1 {
            if rates.len() == graph.agents() {
                return Err(fault(format!("more rates than the {}", count(graph.agents(), "agent"))));
            }
            rates.push(rate);
            continue;
        }
        if agents.is_empty() {
            agents.extend((0..graph.agents()).map(|agent| (graph.name(agent), agent)));
            rates.resize(graph.agents(), f64::NAN);
        }
        if let Some(&agent) = agents.get(number::node_name(record.cell(0)).as_ref())
            && !std::mem::replace(&mut rates[agent], rate).is_nan()
        {
            return Err(fault(format!("a second rate for {}", quote(record.cell(0)))));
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
