//! What `compare` and `reproduce` share: their trials and seeds, and the table of results.

use crate::AgentScores;
use crate::distinct::position_or_push;
use crate::io::text::count;
use crate::study::compare::{Milestone, Standing};

use super::number::number;
use super::parameters;

/// The trial runs that a method's parameter search gets.
pub const TRIALS: u32 = 20;

pub fn seeds(first: u64, count: u32) -> impl Iterator<Item = u64> {
    (0..count).map(move |offset| first.wrapping_add(offset.into()))
}

/// What each method needed for each accuracy, then how each ended.
pub fn table(standings: &[Standing]) -> String {
    let titles = [
        "method",
        "accuracy",
        "rounds",
        "exchanges",
        "floats sent",
        "bits sent",
        "tuning floats",
        "seconds",
        "whole network",
    ];
    let mut efforts = vec![titles.map(String::from)];
    let mut endings =
        vec![["method", "last round", "last error", "consensus error", "parameters"].map(String::from)];
    for standing in standings {
        efforts.extend(standing.milestones.iter().map(|milestone| effort(standing, milestone)));
        let error = match standing.diverged {
            0 => format!("{:.1e}", standing.error),
            count if count == standing.parameters.len() => "diverged".into(),
            count => format!("{:.1e}, {count} diverged", standing.error),
        };
        let first = if standing.parameters.len() > 1 { " (first seed)" } else { "" };
        let options = |all| parameters::list(all, |value| format!("{value:.3e}"));
        let parameters = standing.parameters.first().map(options).unwrap_or_default() + first;
        endings.push([
            standing.method.clone(),
            standing.rounds.to_string(),
            error,
            format!("{:.1e}", standing.consensus_error),
            parameters,
        ]);
    }
    let tables = [aligned(&efforts, 1..8), aligned(&endings, 1..4)].into_iter().chain(test_scores(standings));
    tables.chain([backends(standings)]).collect::<Vec<_>>().join("\n")
}

/// A line for each backend that did some work, with its methods unless it did all.
fn backends(standings: &[Standing]) -> String {
    let mut distinct = Vec::new();
    for backend in standings.iter().flat_map(|standing| &standing.backends) {
        position_or_push(&mut distinct, backend);
    }
    let line = |backend: &&String| {
        let users = standings.iter().filter(|standing| standing.backends.contains(backend));
        let methods: Vec<&str> = users.map(|standing| standing.method.as_str()).collect();
        let whose = if distinct.len() > 1 { format!(" of {}", methods.join(", ")) } else { String::new() };
        format!("backend{whose}: {backend}\n")
    };
    distinct.iter().map(line).collect()
}

/// How each method's agents, and the point that it reports, do on the test data at the end, if there is any.
fn test_scores(standings: &[Standing]) -> Option<String> {
    let first = standings.first()?.agent_test?;
    let measure = if first.mean.accuracy.is_some() { "test accuracy" } else { "test rmse" };
    let mut rows = vec![["method", "scored", "test loss", measure].map(String::from)];
    for standing in standings {
        let AgentScores { agents, mean, worst } = standing.agent_test?;
        let agents = count(agents, "agent");
        let scored = [
            (format!("mean of {agents}"), mean),
            (format!("worst of {agents}"), worst),
            ("the result".into(), standing.test?),
        ];
        for (whose, score) in scored {
            let [loss, other] = [score.loss, score.accuracy.or(score.rmse)?].map(|value| number(value, 6));
            rows.push([standing.method.clone(), whose, loss, other]);
        }
    }
    Some(aligned(&rows, 2..4))
}

fn effort(standing: &Standing, milestone: &Milestone) -> [String; 9] {
    let (accuracy, whole_network) = (format!("{:e}", milestone.accuracy), standing.whole_network.to_string());
    let mut cells =
        [&standing.method, &accuracy, "-", "-", "-", "-", "-", "-", &whole_network].map(String::from);
    if let Some(effort) = milestone.effort {
        let counts = [
            effort.rounds.into(),
            effort.exchanges,
            effort.floats_sent,
            effort.bits_sent,
            effort.tuning_floats,
        ];
        cells[2..7].clone_from_slice(&counts.map(|count| count.to_string()));
        cells[7] = format!("{:.4}", effort.seconds);
    }
    cells
}

/// The columns of `numbers` are flush right, and the others flush left.
fn aligned<const N: usize>(rows: &[[String; N]], numbers: std::ops::Range<usize>) -> String {
    let widths: [usize; N] = std::array::from_fn(|k| rows.iter().map(|row| row[k].len()).max().unwrap_or(0));
    let line = |row: &[String; N]| {
        let cell = |k: usize| match numbers.contains(&k) {
            true => format!("{:>1$}  ", row[k], widths[k]),
            false => format!("{:1$}  ", row[k], widths[k]),
        };
        (0..N).map(cell).collect::<String>().trim_end().to_owned() + "\n"
    };
    rows.iter().map(line).collect()
}
