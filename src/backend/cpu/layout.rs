//! How agents and rows are laid over lanes and tasks. None of it depends on the number of threads.
//!
//! A *group* is as many consecutive agents as a vector has lanes, and a *shard* is the consecutive
//! groups that make one task. An agent's rows lie in one of three places:
//!
//! - *across*: in its lane of the group's slab, which is as deep as its longest list;
//! - *along*: in a slab of its own, over all lanes, where padding or sleeping would waste more;
//! - in *pieces*, which are slabs and tasks of their own, where agents are too few to share out.

use std::ops::Range;

use super::few_rows::few_factor_len;
use crate::backend::Job;
use crate::linalg::triangle;
use crate::method::Workload;
use crate::network::schedule::{CERTAIN, Waking};
use crate::problem::Rows;

/// The least work of a task, in vector operations: some tens of microseconds, well above the cost of
/// handing it to another thread.
pub(super) const TASK_WORK: usize = 60_000;
/// Tasks grow with the job until there are this many.
const MOST_TASKS: usize = 2048;
/// The most rows of a piece in each lane.
const PIECE_DEPTH: usize = 128;
/// Summing a slab's lanes costs about as much as this many of its rows.
const REDUCTION_ROWS: usize = 6;

/// The operations for each entry of a sparse row.
const SPARSE_GRADIENT_WORK: usize = 4;
const SPARSE_NEWTON_WORK: usize = 100;

/// What a group keeps of its agents' objectives.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Form {
    Rows,
    /// For Newton on far fewer rows than features, all across. Under squares the factor follows them.
    FewRows,
    /// Under squares: −Aᵀb, then AᵀA.
    Gram,
    /// For Newton under squares: −Aᵀb, then the factor of AᵀA + cI.
    Factored,
}

#[derive(Clone, Copy)]
pub(super) struct LaneLayout<'a> {
    pub rows: Rows<'a>,
    pub lanes: usize,
    pub quadratic: bool,
    is_sparse: bool,
    /// See [`lays_out_for_newton`].
    pub for_newton: bool,
    /// The numbers that an agent keeps besides a few vectors.
    memory: usize,
    /// The share of the agents that is awake in a round.
    activity: f64,
}

/// Whether the layout is for summing a Hessian in every round or, under squares, for keeping DRUID's factor
/// in place of the rows. The other rounds keep their factors beside them, since they need gradients too.
pub(super) fn lays_out_for_newton(workload: Workload, quadratic: bool) -> bool {
    workload.uses_hessians() && (!quadratic || matches!(workload, Workload::Druid(_)))
}

impl<'a> LaneLayout<'a> {
    pub fn new(job: &Job<'a>, workload: Workload, lanes: usize) -> Self {
        let threshold = match &job.schedule.waking {
            Waking::Uniform(threshold) => f64::from(*threshold),
            Waking::PerAgent(all) => all.iter().map(|&t| f64::from(t)).sum::<f64>() / all.len() as f64,
        };
        let (quadratic, activity) = (job.loss.is_quadratic(), threshold / f64::from(CERTAIN));
        let memory = if let Workload::Druid(update) = workload { update.memory(job.dim()) } else { 0 };
        Self {
            rows: job.rows,
            lanes,
            quadratic,
            is_sparse: job.is_sparse,
            for_newton: lays_out_for_newton(workload, quadratic),
            memory,
            activity,
        }
    }

    /// The agents' groups. Only the last one can be short.
    pub fn groups(&self, agents: Range<usize>) -> impl Iterator<Item = Range<usize>> + use<> {
        let (lanes, end) = (self.lanes, agents.end);
        agents.step_by(lanes).map(move |first| first..end.min(first + lanes))
    }

    pub fn count(&self, agent: usize) -> usize {
        self.rows.slots_of(agent).len()
    }

    /// Whether the agent's rows are in pieces: a group of such agents would be too large a share of
    /// all the work, and its sums are small beside its rows.
    pub fn is_long(&self, agent: usize) -> bool {
        let count = self.count(agent);
        count > (32 * self.lanes).max(self.rows.dim()) && count * self.lanes > self.rows.len() / 64
    }

    /// Whether a factor of this order is clearly less work than one of order d.
    fn is_few(&self, rows: usize) -> bool {
        3 * rows <= self.rows.dim()
    }

    /// The slots of a long agent's pieces.
    pub fn pieces(&self, agent: usize) -> impl Iterator<Item = Range<usize>> + use<> {
        let slots = self.rows.slots_of(agent);
        let most = (PIECE_DEPTH * self.lanes).max(4 * self.rows.dim());
        let (size, end) =
            (slots.len().div_ceil(slots.len().div_ceil(most)).next_multiple_of(self.lanes), slots.end);
        slots.step_by(size).map(move |first| first..end.min(first + size))
    }

    /// The depth of the group's slab that makes a round cheapest. Longer lists lie along.
    pub fn depth(&self, group: Range<usize>) -> usize {
        let counts = group.filter(|&agent| !self.is_long(agent)).map(|agent| self.count(agent));
        let longest = counts.clone().max().unwrap_or(0);
        if longest <= REDUCTION_ROWS || (self.for_newton && self.is_few(longest)) {
            return longest;
        }
        let any_awake = 1.0 - (1.0 - self.activity).powi(self.lanes as i32);
        let cost = |depth: usize| {
            let along = counts.clone().filter(|&count| count > depth);
            let along: usize = along.map(|count| count.div_ceil(self.lanes) + REDUCTION_ROWS).sum();
            any_awake * depth as f64 + self.activity * along as f64
        };
        let shorter = counts.clone().chain([0]).filter(|&depth| depth < longest);
        let costs = [longest].into_iter().chain(shorter).map(|depth| (cost(depth), depth));
        costs.min_by(|a, b| a.0.total_cmp(&b.0)).map_or(0, |(_, depth)| depth)
    }

    /// The vectors that the group's rows take, pieces aside.
    pub fn rows_len(&self, group: Range<usize>, depth: usize) -> usize {
        let along = group.filter(|&agent| self.count(agent) > depth && !self.is_long(agent));
        (depth + along.map(|agent| self.count(agent).div_ceil(self.lanes)).sum::<usize>())
            * (self.rows.dim() + 1)
    }

    /// The group's form, and the vectors that it takes.
    pub fn form(&self, mut group: Range<usize>, depth: usize) -> (Form, usize) {
        let d = self.rows.dim();
        let (rows, sums) = (self.rows_len(group.clone(), depth), d + triangle(d));
        let few = self.is_few(depth) && group.clone().all(|agent| self.count(agent) <= depth);
        match (self.for_newton, self.quadratic) {
            (true, false) if few => (Form::FewRows, rows),
            (true, true) if few => (Form::FewRows, rows + few_factor_len(depth)),
            (true, true) => (Form::Factored, sums),
            (false, true) if rows > sums || group.any(|agent| self.is_long(agent)) => (Form::Gram, sums),
            _ => (Form::Rows, rows),
        }
    }

    /// The vector operations for one row of a slab.
    pub fn row_work(&self) -> usize {
        let d = self.rows.dim();
        30 + 3 * d + if self.for_newton { triangle(d) } else { 0 }
    }

    /// Cuts the agents into shards of about equal work. `offsets` are those of their neighbour lists.
    /// No shard has groups on both sides of agent `boundary`.
    pub fn shards(&self, offsets: &[u32], boundary: usize) -> Vec<Range<usize>> {
        let (d, agents) = (self.rows.dim(), self.rows.agents());
        let work = |group: &Range<usize>| {
            let rows = group.clone().filter(|&agent| !self.is_long(agent)).map(|agent| self.count(agent));
            let depth = rows.sum::<usize>().div_ceil(group.len());
            let order = d.min(3 * depth);
            let objective = match (self.quadratic, self.for_newton) {
                _ if self.is_sparse => {
                    let entries = self.rows.stored_in(self.rows.slots_of_all(group.clone()));
                    entries * if self.for_newton { SPARSE_NEWTON_WORK } else { SPARSE_GRADIENT_WORK }
                }
                (true, _) => d * order,
                (false, true) => depth * self.row_work() + order.pow(3) / 4,
                (false, _) => depth * self.row_work(),
            };
            let edges = (offsets[group.end] - offsets[group.start]) as usize;
            let moves = 4 * d * self.lanes + 4 * edges * d.div_ceil(self.lanes);
            100 + objective + 4 * self.memory + moves
        };
        let total: usize = self.groups(0..agents).map(|group| work(&group)).sum();
        let share = total.div_ceil((total / TASK_WORK).clamp(1, MOST_TASKS));
        let (mut shards, mut first, mut load) = (Vec::new(), 0, 0);
        for group in self.groups(0..agents) {
            load += work(&group);
            if load >= share || group.end == agents || (group.start < boundary && boundary <= group.end) {
                shards.push(first..group.end);
                (first, load) = (group.end, 0);
            }
        }
        shards
    }
}
