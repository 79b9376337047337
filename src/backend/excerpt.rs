//! Foretells a job's time on a backend from a few of its agents.

use std::sync::Arc;
use std::time::Instant;

use super::job::Job;
use super::loader::Backend;
use crate::Result;
use crate::method::Round;
use crate::method::druid::{Anchors, DruidRound};
use crate::network::Part;
use crate::problem::{Holdings, Rows};

/// The larger excerpt has this share of the agents, but no more than this many numbers of data.
const EXCERPT_SHARE: f64 = 1.0 / 16.0;
const EXCERPT_NUMBERS: f64 = 4e6;
/// How many times as large it is as the smaller.
const EXCERPT_RATIO: usize = 4;
const TIMED_ROUNDS: u32 = 2;

fn smaller_excerpt(job: &Job<'_>) -> usize {
    let agents = job.part.owned() as f64;
    let in_rows = if job.is_sparse { job.rows.data.non_zeros() } else { job.rows.len() * job.dim() };
    let numbers = in_rows as f64 + agents * job.dim() as f64;
    ((agents * EXCERPT_SHARE.min(EXCERPT_NUMBERS / numbers)) as usize / EXCERPT_RATIO).max(1)
}

/// A quick guess at the time to load the job and run this many rounds, from one small excerpt.
pub(crate) fn rough_seconds(backend: &mut Backend, job: &Job<'_>, rounds: f64) -> Result<f64> {
    let few = smaller_excerpt(job);
    Ok(Excerpt::of(job, few).seconds(backend, job, rounds)? * job.part.owned() as f64 / few as f64)
}

/// The same from excerpts of two sizes. What the larger
/// takes beyond the smaller is what grows with the job; the rest is the cost of starting kernels.
pub(crate) fn seconds(backend: &mut Backend, job: &Job<'_>, rounds: f64) -> Result<f64> {
    let (all, few) = (job.part.owned(), smaller_excerpt(job));
    let more = (EXCERPT_RATIO * few).min(all);
    let smaller = Excerpt::of(job, few).seconds(backend, job, rounds)?;
    let larger = Excerpt::of(job, more).seconds(backend, job, rounds)?;
    let for_each_agent = ((larger - smaller) / (more - few).max(1) as f64).clamp(0.0, larger / more as f64);
    Ok(larger + for_each_agent * (all - more) as f64)
}

/// A job's first agents, with their rows and degrees, linked among themselves.
struct Excerpt {
    holdings: Holdings,
    part: Arc<Part>,
}

impl Excerpt {
    fn of(job: &Job<'_>, agents: usize) -> Self {
        let (holdings, part) = (job.rows.holdings, job.part);
        let neighbours = &part.neighbours[..part.offsets[agents] as usize];
        Self {
            holdings: Holdings {
                starts: holdings.starts[..=agents].to_vec(),
                order: holdings
                    .order
                    .as_ref()
                    .map(|order| order[..holdings.starts[agents] as usize].to_vec()),
            },
            part: Arc::new(Part {
                offsets: part.offsets[..=agents].to_vec(),
                neighbours: neighbours.iter().map(|other| other % agents as u32).collect(),
                ids: part.ids[..agents].to_vec(),
                boundary: 0,
            }),
        }
    }

    /// The time to load it and run this many rounds, of which only a few are run.
    fn seconds(&self, backend: &mut Backend, whole: &Job<'_>, rounds: f64) -> Result<f64> {
        let with_own_anchor;
        let round = match whole.round {
            Round::Druid(druid) if druid.anchors != Anchors::All => {
                with_own_anchor = DruidRound { anchors: Anchors::One(0), ..druid.clone() };
                Round::Druid(&with_own_anchor)
            }
            round => round,
        };
        let job =
            Job { rows: Rows { holdings: &self.holdings, ..whole.rows }, part: &self.part, round, ..*whole };
        let clock = Instant::now();
        let runner = backend.load(&job)?;
        let load = clock.elapsed().as_secs_f64();
        // The first round warms the caches.
        runner.advance(0..1, None)?;
        let clock = Instant::now();
        runner.advance(1..1 + TIMED_ROUNDS, None)?;
        Ok(load + rounds * clock.elapsed().as_secs_f64() / f64::from(TIMED_ROUNDS))
    }
}
