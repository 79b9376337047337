//! Whether the default is the curvature penalty or the diagonal one: whichever is expected to end the run sooner.
//!
//! The choice changes the iterates, so it rests on counts of the work and never on a clock, a backend or the storage.
//! The weights of those counts are nanoseconds on two cores, fitted to 570 random jobs of the kinds in
//! `benches/penalties.py`.

use rayon::prelude::*;

use super::memory;
use super::network_wide::{HessianProducts, Objective};
use super::representation::{Extent, Representation};
use super::settings::Settings;
use crate::Result;
use crate::backend::cpu::largest_factor;
use crate::krylov::Extremes;
use crate::method::druid::Update;
use crate::method::{GraphSpectrum, Penalty, Workload};
use crate::problem::{BalancedPoint, RowWeights};

/// Up to this many coefficients, or nanoseconds, the curvature penalty is kept for its fewer rounds and its exact audit.
const FEW_COEFFICIENTS: usize = 64;
const BRIEF: f64 = 2e7;
/// It is also kept if the diagonal one is expected to take more rounds than this, and so may never finish.
const MOST_ROUNDS: f64 = 20_000.0;

/// The rounds of agents that are alike, on a graph that news crosses in so many.
const LEAST_ROUNDS: f64 = 60.0;
const ROUNDS_TO_CROSS: f64 = 2.7;
/// The diagonal penalty's rounds, times the least eigenvalue of the Hessian with its diagonal scaled to 1.
const ROUNDS_TIMES_EIGENVALUE: f64 = 27.0;
/// Rows are few if there are less than this many for each coefficient.
const FEW_ROWS: f64 = 1.5;
/// The search for that eigenvalue may take this share of the curvature penalty's time, within these limits on its
/// Hessian-vector products. Fewer suffice for the largest eigenvalue.
const SHARE_FOR_SEARCH: f64 = 0.2;
const PRODUCTS: [f64; 2] = [30.0, 400.0];

pub(super) struct PenaltyChoice {
    /// Why the run takes the diagonal penalty, if it does.
    pub reason_for_diagonal: Option<String>,
    /// The network-wide sums of d numbers that it took to find out.
    pub sums: usize,
}

/// For a method whose penalty has been left open. It may leave the objective with its sparse rows.
pub(super) fn choose(
    objective: &mut Objective<'_>,
    settings: &Settings,
    extent: Extent,
    workload: Workload,
    spectrum: GraphSpectrum,
) -> Result<PenaltyChoice> {
    let mut choice = PenaltyChoice { reason_for_diagonal: None, sums: 0 };
    if extent.is_wide() {
        choice.reason_for_diagonal = Some(format!(
            "with {} features the run takes `penalty=diagonal`, since the curvature penalty would factor d × d matrices",
            extent.features
        ));
        return Ok(choice);
    }
    // A comparison ranks methods by their rounds, not by the simulator's time.
    if settings.is_in_comparison
        || workload != Workload::Druid(Update::Newton)
        || extent.dim <= FEW_COEFFICIENTS
    {
        return Ok(choice);
    }
    let job = Job {
        extent,
        touched: if extent.is_sparse() {
            touched_columns(objective) / extent.agents
        } else {
            extent.dim as f64
        },
        is_quadratic: objective.loss.is_quadratic(),
        has_kinks: !objective.problem.regularizer.is_smooth(),
        slowdown: spectrum.map_or(1.0, |gap| (gap.value.sqrt().recip() / ROUNDS_TO_CROSS).max(1.0)),
    };
    let curvature = job.time_under_curvature();
    if curvature <= BRIEF.max(job.time_under_diagonal(job.rounds_under_curvature())) {
        return Ok(choice);
    }

    memory::keep_sparse_rows(objective)?;
    let start = BalancedPoint::zero(extent.dim);
    let Some(hessian) = HessianProducts::at(objective, &start, RowWeights::Cautious) else {
        return Ok(choice);
    };
    let rounds = job.rounds_under_diagonal(hessian.scaled_extremes(job.products_to_spend()));
    choice.sums = hessian.sums_taken();
    choice.reason_for_diagonal = (rounds <= MOST_ROUNDS && job.time_under_diagonal(rounds) < curvature).then(|| {
        "the run takes `penalty=diagonal`, which should be faster on this data; `penalty=curvature` may need fewer rounds"
            .into()
    });
    Ok(choice)
}

/// The sum over all agents of the columns in which they have a non-zero.
fn touched_columns(objective: &Objective<'_>) -> f64 {
    let (holdings, data) = (&objective.share.holdings, &objective.data);
    let of_agent = |last_seen_by: &mut Vec<usize>, agent: usize| {
        let entries = holdings.slots_of(agent).flat_map(|slot| data.entries(holdings.row_in(slot)));
        entries.filter(|&(column, _)| std::mem::replace(&mut last_seen_by[column], agent) != agent).count()
    };
    let counts =
        (0..holdings.agents()).into_par_iter().map_init(|| vec![usize::MAX; data.features()], of_agent);
    objective.share.cluster.sum(counts.sum::<usize>() as f64)
}

struct Job {
    extent: Extent,
    /// The columns in which an agent has a non-zero, on average.
    touched: f64,
    is_quadratic: bool,
    /// Whether the regularizer has an l1 term or bounds.
    has_kinks: bool,
    /// How many times as many rounds its graph takes as a random one.
    slowdown: f64,
}

impl Job {
    fn dim(&self) -> f64 {
        self.extent.dim as f64
    }

    fn rows_each(&self) -> f64 {
        self.extent.rows / self.extent.agents
    }

    /// Agents with few rows differ, and signs take time to settle.
    fn rounds_under_curvature(&self) -> f64 {
        let unlikeness = (0.6 * (self.dim() / self.rows_each()).sqrt()).min(2.5);
        self.slowdown * LEAST_ROUNDS * (1.0 + unlikeness) * if self.has_kinks { 1.5 } else { 1.0 }
    }

    fn width(&self) -> f64 {
        self.dim() / self.extent.rows
    }

    fn has_few_rows(&self) -> bool {
        FEW_ROWS * self.width() > 1.0
    }

    /// Whether only some columns end up free, fewer than there are rows. The least eigenvalue of all is then of no account.
    fn has_few_free_columns(&self) -> bool {
        self.has_few_rows() && self.has_kinks
    }

    fn products_to_spend(&self) -> usize {
        let [fewest, most] = PRODUCTS;
        let affordable = SHARE_FOR_SEARCH * self.time_under_curvature() / self.extent.non_zeros.max(1.0);
        (if self.has_few_free_columns() { fewest } else { affordable.clamp(fewest, most) }) as usize
    }

    /// From the extreme eigenvalues of the Hessian at the start, with its diagonal scaled to 1.
    fn rounds_under_diagonal(&self, Extremes { least, largest, is_settled }: Extremes) -> f64 {
        let at_best = self.rounds_under_curvature();
        if self.has_few_free_columns() {
            let to_find_them = self.width() * if self.is_quadratic { 400.0 } else { 100.0 };
            return at_best + self.slowdown * (to_find_them + 5.0 * largest);
        }
        if !is_settled {
            return f64::INFINITY;
        }
        // Few rows are fitted closely and lose their curvature, beside which the ridge term then counts for more.
        let least = if self.has_few_rows() && !self.is_quadratic { 6.0 * least } else { least };
        at_best.max(self.slowdown * (LEAST_ROUNDS + ROUNDS_TIMES_EIGENVALUE / least))
    }

    fn has_sparse_kernels(&self, penalty: Penalty) -> bool {
        let method = (penalty, Workload::Druid(Update::Newton));
        Representation::choose(self.extent, method, &Settings::default()).has_sparse_kernels
    }

    /// The work of all agents' Newton steps on dense rows. Each solves a system of its rows or of its columns.
    fn dense_steps(&self) -> f64 {
        let (d, rows, order) = (self.dim(), self.rows_each(), self.rows_each().min(self.dim()));
        let of_agent = if self.is_quadratic {
            order * d
        } else {
            rows * d + order * (rows * d / 16.0 + order * order / 48.0)
        };
        self.extent.agents * of_agent
    }

    /// The same on sparse rows, with a factor of this order. A quadratic's is kept.
    fn sparse_steps(&self, order: f64) -> f64 {
        self.extent.agents * order * order * if self.is_quadratic { 1.0 } else { 1.0 + order / 48.0 }
    }

    /// Both times leave out the set-up that the penalties share.
    fn time_under_curvature(&self) -> f64 {
        let (Extent { agents, rows, non_zeros, .. }, d) = (self.extent, self.dim());
        let steps = match self.has_sparse_kernels(Penalty::Curvature) {
            true => 0.49 * self.sparse_steps(d),
            false if self.is_quadratic => 0.1 * self.dense_steps(),
            false => 0.17 * self.dense_steps(),
        };
        let (proxes, pivots) = match self.has_kinks {
            true => (0.16 * agents * d * d, (0.13 + 0.26 * agents) * d.powi(3)),
            false => (0.0, 0.0),
        };
        // The host sums and factors the Hessian for the penalty and for the audits.
        let hessians = (0.031 * non_zeros * non_zeros / rows + 1.2 * d.powi(3))
            * if self.is_quadratic { 1.0 } else { 6.0 };
        self.rounds_under_curvature() * (steps + proxes + 39.0 * agents * d) + pivots + hessians
    }

    fn time_under_diagonal(&self, rounds: f64) -> f64 {
        let (Extent { agents, non_zeros, .. }, d) = (self.extent, self.dim());
        let steps = match self.has_sparse_kernels(Penalty::Diagonal) {
            false if self.is_quadratic => 0.039 * self.dense_steps(),
            false => 0.36 * self.dense_steps(),
            true if self.touched <= largest_factor(self.rows_each()) => 0.3 * self.sparse_steps(self.touched),
            // Conjugate gradients.
            true => 9.6 * non_zeros,
        };
        // The audits' Hessian-vector products grow with the rounds.
        let audits = (50.0 + 0.24 * rounds) * non_zeros;
        rounds * (steps + 5.0 * agents * d) + audits
    }
}
