//! What a contender needed for each accuracy.

use serde::Serialize;

use super::entry::Entry;
use super::race::Run;
use super::whole_network::WholeNetwork;
use crate::study::Record;
use crate::{AgentScores, Parameters, TestScore};

/// A contender's results. Each number is the median over its runs, or the worse of the middle two.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Standing {
    /// The contender's name.
    pub method: String,
    /// One for each accuracy, the coarsest first.
    pub milestones: Vec<Milestone>,
    /// The [error](Record::error) at the end.
    pub error: f64,
    /// The [consensus error](Record::consensus_error) at the end.
    pub consensus_error: f64,
    /// The rounds that were run.
    pub rounds: u32,
    /// The parameters of each run.
    pub parameters: Vec<Parameters>,
    /// How many of the runs blew up.
    pub diverged: usize,
    /// When it uses more than its neighbours.
    pub whole_network: WholeNetwork,
    /// The score at the end on the [test data](crate::Problem::test_data), if there is any.
    pub test: Option<TestScore>,
    /// The same for the agents' own iterates.
    pub agent_test: Option<AgentScores>,
    /// What did the work of each run, in words: the backend, the precision and any adapter.
    pub backends: Vec<String>,
}

/// When the error was first as small as an accuracy.
#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Milestone {
    /// The accuracy.
    pub accuracy: f64,
    /// What it took, if more than half of the runs got there.
    pub effort: Option<Effort>,
}

/// The costs of a part of a run; see [`Record`].
#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Effort {
    /// Rounds.
    pub rounds: u32,
    /// Exchanges with neighbours.
    pub exchanges: u64,
    /// The numbers sent in those exchanges.
    pub floats_sent: u64,
    /// The numbers sent across the whole network.
    pub tuning_floats: u64,
    /// Seconds, with the set-up.
    pub seconds: f64,
    /// The bits sent in the exchanges.
    pub bits_sent: u64,
    /// The gradients of single rows.
    pub gradient_evaluations: u64,
}

impl Standing {
    pub(super) fn of(entry: &Entry, accuracies: &[f64]) -> Self {
        let runs = &entry.runs;
        let at_end = |measure: fn(&Record) -> f64| median(runs.iter().map(|run| measure(run.last())));
        let milestone = |&accuracy: &f64| Milestone { accuracy, effort: effort(runs, accuracy) };
        Self {
            method: entry.name(),
            milestones: accuracies.iter().map(milestone).collect(),
            error: at_end(Record::ranked_error),
            consensus_error: at_end(|last| last.consensus_error.abs()),
            rounds: at_end(|last| f64::from(last.round)) as u32,
            parameters: runs.iter().map(|run| run.parameters).collect(),
            diverged: runs.iter().filter(|run| run.diverged).count(),
            whole_network: entry.whole_network(),
            test: median_score(runs, |last| last.test),
            agent_test: agent_scores(runs),
            backends: runs.iter().map(|run| run.backend.clone()).collect(),
        }
    }
}

fn effort(runs: &[Run], accuracy: f64) -> Option<Effort> {
    let firsts: Vec<_> = runs.iter().map(|run| run.records.iter().find(|r| r.reaches(accuracy))).collect();
    let typical =
        |cost: fn(&Record) -> f64| median(firsts.iter().map(|first| first.map_or(f64::INFINITY, cost)));
    let rounds = typical(|record| f64::from(record.round));
    rounds.is_finite().then(|| Effort {
        rounds: rounds as u32,
        exchanges: typical(|record| record.exchanges as f64) as u64,
        floats_sent: typical(|record| record.floats_sent as f64) as u64,
        tuning_floats: typical(|record| record.tuning_floats as f64) as u64,
        seconds: typical(|record| record.seconds),
        bits_sent: typical(|record| record.bits_sent as f64) as u64,
        gradient_evaluations: typical(|record| record.gradient_evaluations as f64) as u64,
    })
}

fn median_score(runs: &[Run], score: fn(&Record) -> Option<TestScore>) -> Option<TestScore> {
    let scores: Vec<TestScore> = runs.iter().map(|run| score(run.last())).collect::<Option<_>>()?;
    TestScore::summary(&scores, |faults| median(faults.into_iter()))
}

fn agent_scores(runs: &[Run]) -> Option<AgentScores> {
    Some(AgentScores {
        agents: runs[0].last().agent_test?.agents,
        mean: median_score(runs, |last| Some(last.agent_test?.mean))?,
        worst: median_score(runs, |last| Some(last.agent_test?.worst))?,
    })
}

fn median(values: impl Iterator<Item = f64>) -> f64 {
    let mut values: Vec<f64> = values.collect();
    values.sort_by(f64::total_cmp);
    values[values.len() / 2]
}
