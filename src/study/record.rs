//! One line of a trace.

use std::io::{self, Write};

use crate::{AgentScores, TestScore};

/// The state of a run after some rounds.
#[derive(Clone, Copy, Debug, PartialEq, serde::Serialize)]
#[non_exhaustive]
pub struct Record {
    /// The rounds since the first start.
    pub round: u32,
    /// The times that agents have sent a message to their neighbours.
    pub exchanges: u64,
    /// The numbers sent in those exchanges.
    pub floats_sent: u64,
    /// The numbers sent across the whole network to set and steer the method: for automatic parameters, the
    /// curvature penalty, and the checks at which DRUID's default variant adapts.
    pub tuning_floats: u64,
    /// The seconds spent iterating in this process, without the time of measuring.
    pub seconds: f64,
    /// G(x), the objective at the point that the run would report.
    pub objective: f64,
    /// |G(x) − G(x*)| / (G(x⁰) − G(x*)), unless there is no finite optimum. x⁰ is zero, but for any bounds or a target far from zero.
    pub cost_error: Option<f64>,
    /// √(mean over agents of ‖xᵢ − x*‖²) / ‖x*‖ in the data's units, if there is exactly one optimum.
    pub distance: Option<f64>,
    /// [`floats_sent`](Self::floats_sent) in bits; see [`Communication::bits_sent`](crate::Communication::bits_sent).
    pub bits_sent: u64,
    /// See [`Solution::gradient_evaluations`](crate::Solution::gradient_evaluations).
    pub gradient_evaluations: u64,
    /// The score of the reported point on the [test data](crate::Problem::test_data), if there is any.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub test: Option<TestScore>,
    /// The same for the agents' own iterates.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub agent_test: Option<AgentScores>,
    /// The true value of what the stopping test [estimates](crate::Solution::estimated_error), if there is an optimum.
    pub error: Option<f64>,
    /// See [`Solution::consensus_error`](crate::Solution::consensus_error).
    pub consensus_error: f64,
}

impl Record {
    const HEADER: &str = "round,exchanges,floats_sent,tuning_floats,seconds,objective,cost_error,distance,bits_sent,gradient_evaluations";

    /// The columns' names. Only a file with test data has those of scores.
    pub(super) fn header(with_test: bool) -> String {
        let scores = |whose: &str| match with_test {
            true => format!(",{whose}test_loss,{whose}test_accuracy,{whose}test_rmse"),
            false => String::new(),
        };
        format!(
            "{}{},error,consensus_error{}{}",
            Self::HEADER,
            scores(""),
            scores("mean_agent_"),
            scores("worst_agent_")
        )
    }

    pub(super) fn write_csv(&self, sink: &mut dyn Write, with_test: bool) -> io::Result<()> {
        let Self { round, exchanges, floats_sent, tuning_floats, seconds, objective, .. } = self;
        let [cost_error, distance, error] = [self.cost_error, self.distance, self.error]
            .map(|error| error.map_or(String::new(), |e| format!("{e:e}")));
        write!(sink, "{round},{exchanges},{floats_sent},{tuning_floats},")?;
        write!(sink, "{seconds:.6},{objective:?},{cost_error},{distance},")?;
        write!(sink, "{},{}", self.bits_sent, self.gradient_evaluations)?;
        let scores = [self.test, self.agent_test.map(|it| it.mean), self.agent_test.map(|it| it.worst)];
        let [of_point, mean, worst] = scores.map(|score| {
            let measures = score.map_or([None; 3], |score| [Some(score.loss), score.accuracy, score.rmse]);
            let fields =
                measures.map(|measure| measure.map_or(",".into(), |measure| format!(",{measure:?}")));
            if with_test { fields.concat() } else { String::new() }
        });
        writeln!(sink, "{of_point},{error},{:e}{mean}{worst}", self.consensus_error)
    }

    /// The start does not count: where the optimum is zero, agents begin there and then leave it.
    pub(super) fn reaches(&self, accuracy: f64) -> bool {
        self.round > 0 && self.ranked_error() <= accuracy
    }

    /// The error, which is infinite if it is missing.
    pub(super) fn ranked_error(&self) -> f64 {
        self.error.filter(|error| !error.is_nan()).unwrap_or(f64::INFINITY)
    }
}
