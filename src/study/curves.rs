//! From records to curves: what goes on each axis, and the median and band of repeated runs.

use super::Record;
use super::plot::{Axis, Panel, Series};

/// Errors are drawn no lower than rounding, and a run that diverges leaves the picture at the top.
const SHOWN: (f64, f64) = (1e-16, 1e2);
/// If one curve is more than this many times as long as another, the x axis is logarithmic.
const WIDEST_LINEAR_RATIO: f64 = 30.0;

named_enum! {
    /// What a curve shows.
    pub enum Measure ("measure") {
        /// [`Record::cost_error`].
        CostError = "cost-error",
        /// [`Record::distance`].
        Distance = "distance",
        /// [`Record::objective`].
        Objective = "objective",
    }
}

named_enum! {
    /// What a curve is drawn against.
    pub enum Against ("axis") {
        /// [`Record::round`].
        Rounds = "rounds",
        /// [`Record::exchanges`].
        Exchanges = "exchanges",
        /// [`Record::floats_sent`] and [`Record::tuning_floats`] together.
        Floats = "floats",
        /// [`Record::seconds`].
        Seconds = "seconds",
        /// [`Record::bits_sent`], with [`Record::tuning_floats`] at 64 bits each.
        Bits = "bits",
        /// [`Record::gradient_evaluations`].
        Gradients = "gradients",
    }
}

impl Measure {
    pub(super) fn of(self, record: &Record) -> Option<f64> {
        let shown = |error: f64| if error.is_nan() { f64::INFINITY } else { error.max(SHOWN.0) };
        match self {
            Self::CostError => record.cost_error.map(shown),
            Self::Distance => record.distance.map(shown),
            Self::Objective => Some(record.objective),
        }
    }
}

impl Against {
    pub(super) fn of(self, record: &Record) -> f64 {
        match self {
            Self::Rounds => f64::from(record.round),
            Self::Exchanges => record.exchanges as f64,
            Self::Floats => record.floats_sent as f64 + record.tuning_floats as f64,
            Self::Seconds => record.seconds,
            Self::Bits => record.bits_sent as f64 + 64.0 * record.tuning_floats as f64,
            Self::Gradients => record.gradient_evaluations as f64,
        }
    }
}

/// A contender in a chart.
pub(crate) struct Curve {
    pub label: String,
    /// The numbers of its colour and its dash pattern.
    pub style: (usize, usize),
    pub runs: Vec<CurveRun>,
}

pub(crate) struct CurveRun {
    pub records: Vec<Record>,
    pub diverged: bool,
}

/// The cost error and the distance, in a row of panels for each of the `axes`.
#[cfg(feature = "cli")]
pub(crate) fn comparison_figure(curves: &[Curve], axes: &[Against]) -> super::plot::Figure {
    let row = |&against: &Against| {
        [Measure::CostError, Measure::Distance].map(|measure| comparison_panel("", curves, measure, against))
    };
    let panels: Vec<_> = axes.iter().flat_map(row).flatten().collect();
    let columns = (panels.len() / axes.len()).max(1);
    super::plot::Figure::new(panels).columns(columns)
}

/// Nothing, if no curve has this measure.
pub(super) fn comparison_panel(
    title: &str,
    curves: &[Curve],
    measure: Measure,
    against: Against,
) -> Option<Panel> {
    let runs = || curves.iter().flat_map(|curve| &curve.runs);
    runs().find_map(|run| measure.of(run.records.last()?))?;
    let ends = || {
        runs().filter(|run| !run.diverged).filter_map(|run| run.records.last()).map(|last| against.of(last))
    };
    let longest = ends().fold(0.0, f64::max);
    let log_x = ends().any(|end| WIDEST_LINEAR_RATIO * end < longest);
    let drawn = |Curve { label, style: (colour, dash), runs }: &Curve| {
        let runs: Vec<&[Record]> = runs.iter().map(|run| run.records.as_slice()).collect();
        series(label, &runs, measure, against).style(*colour, *dash)
    };
    Some(curves.iter().map(drawn).fold(panel(title, measure, against, log_x), Panel::series))
}

pub(super) fn panel(title: &str, measure: Measure, against: Against, log_x: bool) -> Panel {
    let label = match against {
        Against::Rounds => "rounds",
        Against::Exchanges => "exchanges with neighbours",
        Against::Floats => "floats sent",
        Against::Seconds => "seconds",
        Against::Bits => "bits sent",
        Against::Gradients => "gradients of single rows",
    };
    let y = match measure {
        Measure::CostError => Axis::log("relative cost error").within(SHOWN.0, SHOWN.1),
        Measure::Distance => Axis::log("relative distance").within(SHOWN.0, SHOWN.1),
        Measure::Objective => Axis::linear("objective"),
    };
    Panel::new(title, if log_x { Axis::log(label) } else { Axis::linear(label) }, y)
}

/// One run's curve, or the median of several inside the band from their best to their worst.
pub(super) fn series(name: &str, runs: &[&[Record]], measure: Measure, against: Against) -> Series {
    let band = band(runs, measure, against);
    // Once most runs have ended, the median only repeats their last value.
    let mut ends: Vec<f64> = runs.iter().filter_map(|run| run.last()).map(|last| against.of(last)).collect();
    ends.sort_by(f64::total_cmp);
    let end = ends.get(ends.len() / 2).copied().unwrap_or(0.0);
    let line = band.iter().filter(|(x, _)| *x <= end).map(|&(x, [_, median, _])| (x, median));
    match runs {
        [_] => Series::new(name, line),
        _ => Series::new(name, line).band(band.iter().map(|&(x, [low, _, high])| (x, low, high))),
    }
}

/// The least, median and largest value at each x of any run. A run that has ended keeps its last value.
fn band(runs: &[&[Record]], measure: Measure, against: Against) -> Vec<(f64, [f64; 3])> {
    let mut places: Vec<f64> =
        runs.iter().flat_map(|run| run.iter().map(|record| against.of(record))).collect();
    places.sort_by(f64::total_cmp);
    places.dedup();
    let spread = |x: f64| {
        let at = |run: &&[Record]| {
            measure.of(run.get(run.partition_point(|record| against.of(record) <= x).saturating_sub(1))?)
        };
        let mut values: Vec<f64> = runs.iter().filter_map(at).collect();
        values.sort_by(f64::total_cmp);
        Some((x, [*values.first()?, values[values.len() / 2], *values.last()?]))
    };
    places.into_iter().filter_map(spread).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_band_holds_ended_runs_and_ranks_a_blow_up_last() {
        let run = |distances: &[f64]| -> Vec<Record> {
            let record = |(round, &distance)| Record {
                round,
                exchanges: 0,
                floats_sent: 0,
                tuning_floats: 0,
                seconds: 0.0,
                objective: 0.0,
                cost_error: None,
                distance: Some(distance),
                bits_sent: 0,
                gradient_evaluations: 0,
                test: None,
                agent_test: None,
                error: None,
                consensus_error: 0.0,
            };
            (0..).zip(distances).map(record).collect()
        };
        let runs = [run(&[1.0, 0.1]), run(&[1.0, 0.5, 0.2]), run(&[1.0, 9.0, f64::NAN])];
        let runs = runs.each_ref().map(Vec::as_slice);
        assert_eq!(
            band(&runs, Measure::Distance, Against::Rounds),
            [(0.0, [1.0; 3]), (1.0, [0.1, 0.5, 9.0]), (2.0, [0.1, 0.2, f64::INFINITY])]
        );
        assert!(band(&runs, Measure::CostError, Against::Rounds).is_empty());
    }
}
