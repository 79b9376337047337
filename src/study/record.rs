//! One line of a trace.

use std::io::{self, Write};

use crate::TestScore;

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
    /// |G(x) − G(x*)| / (G(0) − G(x*)), unless there is no finite optimum.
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
}

impl Record {
    const HEADER: &str = "round,exchanges,floats_sent,tuning_floats,seconds,objective,cost_error,distance,bits_sent,gradient_evaluations";

    /// The columns' names. Those of the test score come last, in a file that has any.
    pub(super) fn header(with_test: bool) -> String {
        format!("{}{}", Self::HEADER, if with_test { ",test_loss,test_accuracy,test_rmse" } else { "" })
    }

    pub(super) fn write_csv(&self, sink: &mut dyn Write, with_test: bool) -> io::Result<()> {
        let Self { round, exchanges, floats_sent, tuning_floats, seconds, objective, .. } = self;
        let [cost_error, distance] =
            [self.cost_error, self.distance].map(|error| error.map_or(String::new(), |e| format!("{e:e}")));
        write!(sink, "{round},{exchanges},{floats_sent},{tuning_floats},")?;
        write!(sink, "{seconds:.6},{objective:?},{cost_error},{distance},")?;
        write!(sink, "{},{}", self.bits_sent, self.gradient_evaluations)?;
        if with_test {
            for score in self.test.map_or([None; 3], |test| [Some(test.loss), test.accuracy, test.rmse]) {
                write!(sink, ",{}", score.map_or(String::new(), |score| format!("{score:?}")))?;
            }
        }
        writeln!(sink)
    }

    /// The start does not count: where the optimum is zero, agents begin there and then leave it.
    pub(super) fn reaches(&self, accuracy: f64) -> bool {
        self.round > 0 && self.error() <= accuracy
    }

    /// The distance, or the cost error where there is none.
    pub(super) fn error(&self) -> f64 {
        self.distance.or(self.cost_error).filter(|error| !error.is_nan()).unwrap_or(f64::INFINITY)
    }
}
