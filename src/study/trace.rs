//! A run's true errors, round by round.

use std::convert::Infallible;
use std::io::{self, Write};

use super::optimum::Optimum;
use super::record::Record;
use crate::solver::{Context, MOST_SCORED, Measurement};
use crate::{Communication, Control, Observer, Progress, Result, Solution};

/// The numbers of data that may be read for the rounds that are all recorded.
const EFFORT: usize = 1 << 28;
/// A backend's own sums may be in f32, so an accuracy counts as out of reach only if they miss it by this factor.
const CLEAR_MISS: f64 = 1.1;

/// An [`Observer`] that measures one run against the centralized optimum, and does not change it.
///
/// It records each of the first 1,024 rounds, then every second until round 2,048, every fourth until
/// 4,096, and so on. On large data the thinning starts earlier, from round 16 at the earliest.
///
/// ```
/// use druid_solver::study::Trace;
/// use druid_solver::{Problem, Settings, Solver, Synthetic, Topology};
///
/// let graph = Topology::Ring.generate(10, 0)?;
/// let problem = Problem::new(Synthetic::new(20, 4).generate(10)?);
/// let mut trace = Trace::new();
/// let solution = Solver::new(&problem, &graph, &Settings::default()).observer(&mut trace).solve()?;
/// trace.finish(&solution);
/// assert!(trace.records().last().and_then(|last| last.distance).is_some_and(|distance| distance < 1e-6));
/// # Ok::<(), druid_solver::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct Trace {
    pub(super) optimum: Option<Optimum>,
    pub(super) records: Vec<Record>,
    /// Every round before this one is recorded. It is a power of two.
    pub(super) dense: u32,
    /// Errors that are yet to be reached. The first round that reaches one is recorded too.
    pub(super) accuracies: Vec<f64>,
}

impl Default for Trace {
    fn default() -> Self {
        Self::new()
    }
}

impl Trace {
    /// A trace with no record yet.
    pub fn new() -> Self {
        Self { optimum: None, records: Vec::new(), dense: 1024, accuracies: Vec::new() }
    }

    /// A finished trace, to write or draw.
    #[cfg(feature = "cli")]
    pub(crate) fn of_records(records: Vec<Record>) -> Self {
        Self { records, ..Self::new() }
    }

    /// Records the last round, which an observer cannot tell from any other. In a cluster run all
    /// ranks must call it, and only rank 0 gets that record's distance. Its error is the stopping test's estimate.
    pub fn finish(&mut self, solution: &Solution) {
        let Some(optimum) = &self.optimum else { return };
        if self.records.last().is_some_and(|last| last.round == solution.rounds) {
            return;
        }
        let distance = optimum.point.as_ref().and_then(|(best, length)| {
            let (mut squares, mut agents) = (0.0, 0.0);
            let Ok(()) = solution.visit_agents(|_, x| {
                squares += x.iter().zip(best).map(|(x, best)| ((x - best) / length).powi(2)).sum::<f64>();
                agents += 1.0;
                Ok::<(), Infallible>(())
            });
            (agents > 0.0).then(|| f64::sqrt(squares / agents))
        });
        let &Solution { objective, test, agent_test, consensus_error, estimated_error: error, .. } = solution;
        let measured = Measurement { objective, error, distance, consensus_error, test, agent_test };
        let costs = (solution.communication, solution.gradient_evaluations);
        self.records.push(self.record(solution.rounds, costs, solution.seconds.iterate, measured));
    }

    /// The records, by round.
    pub fn records(&self) -> &[Record] {
        &self.records
    }

    /// Why an error is missing or is not relative, if that is so.
    pub fn caveat(&self) -> Option<&str> {
        self.optimum.as_ref()?.caveat
    }

    /// Writes a header and a line for each record. An error that is missing is an empty field.
    pub fn write_csv(&self, sink: &mut dyn Write) -> io::Result<()> {
        let with_test = self.records.iter().any(|record| record.test.is_some());
        writeln!(sink, "{}", Record::header(with_test))?;
        self.records.iter().try_for_each(|record| record.write_csv(sink, with_test))
    }

    /// The same as text.
    #[cfg(feature = "cli")]
    pub(crate) fn to_csv(&self) -> String {
        let mut csv = Vec::new();
        // Writing to memory does not fail.
        let _ = self.write_csv(&mut csv);
        String::from_utf8_lossy(&csv).into_owned()
    }

    /// The cost error and the distance against rounds, or the objective if neither can be measured.
    #[cfg(feature = "plot")]
    pub fn figure(&self, name: &str) -> super::plot::Figure {
        self.figure_against(name, &[super::curves::Against::Rounds])
    }

    /// The same with a row of panels for each of these x axes.
    #[cfg(feature = "plot")]
    pub fn figure_against(&self, name: &str, axes: &[super::curves::Against]) -> super::plot::Figure {
        use super::curves::{Measure, panel, series};
        let known = |measure: &Measure| self.records.iter().any(|record| measure.of(record).is_some());
        let mut measures: Vec<_> =
            [Measure::CostError, Measure::Distance].into_iter().filter(known).collect();
        if measures.is_empty() {
            measures.push(Measure::Objective);
        }
        let pairs = axes.iter().flat_map(|&against| measures.iter().map(move |&measure| (measure, against)));
        let panels = pairs.map(|(measure, against)| {
            panel("", measure, against, false).series(series(name, &[&self.records], measure, against))
        });
        super::plot::Figure::new(panels).columns(measures.len())
    }

    /// The rounds between records. It depends on the round alone, so a resumed run records the same ones.
    fn stride(&self, round: u32) -> u32 {
        (round / self.dense + 1).next_power_of_two()
    }

    fn record(
        &self,
        round: u32,
        (sent, gradient_evaluations): (Communication, u64),
        seconds: f64,
        Measurement { objective, error, distance, consensus_error, test, agent_test }: Measurement,
    ) -> Record {
        let wide = sent.network_wide;
        Record {
            round,
            exchanges: sent.exchanges,
            floats_sent: sent.floats_sent,
            tuning_floats: wide.penalty.floats_sent.saturating_add(wide.spectrum.floats_sent),
            seconds,
            objective,
            cost_error: self.optimum.as_ref().and_then(|optimum| optimum.cost_error(objective)),
            distance,
            bits_sent: sent.bits_sent,
            gradient_evaluations,
            test,
            agent_test,
            error,
            consensus_error,
        }
    }
}

/// About the numbers that are read for one record.
fn numbers_a_record(context: &Context<'_>) -> usize {
    let in_rows = match context.representation.has_sparse_sums {
        true => context.cluster().sum(context.objective.entries()) as usize,
        false => context.objective.share.all_rows * context.dim(),
    };
    let in_test_data = context.objective.problem.held_out().map_or(0, |test| test.non_zeros());
    in_rows + context.agents() * context.dim() + context.agents().min(MOST_SCORED) * in_test_data
}

impl Observer for Trace {
    fn observe(&mut self, progress: &mut Progress<'_, '_>) -> Result<Control> {
        let (context, round) = (progress.context(), progress.round());
        if self.records.is_empty() {
            self.dense = 1 << (EFFORT / numbers_a_record(context)).clamp(16, self.dense as usize).ilog2();
        }
        let is_due = self.records.is_empty()
            || round % self.stride(round) == 0
            || round == context.settings.last_round();
        let yardstick = self.optimum.get_or_insert_with(|| Optimum::find(context)).yardstick.as_ref();
        let next_accuracy = self.accuracies.iter().copied().reduce(f64::max);
        let may_reach = match yardstick.zip(next_accuracy) {
            Some((yardstick, accuracy)) if !is_due => {
                progress.least_error(yardstick)? <= CLEAR_MISS * accuracy
            }
            _ => false,
        };
        if is_due || may_reach {
            let measured = progress.measure(yardstick)?;
            let costs = (progress.communication(), progress.gradient_evaluations());
            let record = self.record(round, costs, progress.seconds(), measured);
            if is_due || next_accuracy.is_some_and(|accuracy| record.reaches(accuracy)) {
                self.accuracies.retain(|&accuracy| !record.reaches(accuracy));
                self.records.push(record);
            }
        }
        Ok(Control::Continue)
    }

    fn next_round(&self, round: u32) -> Option<u32> {
        round.checked_add(1)?.checked_next_multiple_of(if self.accuracies.is_empty() {
            self.stride(round)
        } else {
            1
        })
    }
}
