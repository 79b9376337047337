//! Foretells a job's time on a backend from an excerpt of its agents.
//!
//! An excerpt is only as slow as the whole job if it has the job's troubles: rows and neighbours that are not in the
//! cache, and enough work for every thread. It must also lack the pivots that only the first rounds have.

use std::sync::Arc;
use std::time::Instant;

use super::job::Job;
use super::loader::Backend;
use super::runner::Halo;
use crate::method::Round;
use crate::method::druid::{Anchors, DruidRound};
use crate::network::{Lists, Part};
use crate::problem::prox::{CoupledProx, Prox};
use crate::problem::{Holdings, Rows, Term};
use crate::{Result, huge_pages};

/// The first round, and then a late one, touch all memory and warm the caches. The local penalty's revisions are rare by
/// then.
const LATE_ROUND: u32 = 300;
/// About as many rounds as lie between two checks.
const SAMPLE_ROUNDS: u32 = 4;
/// No more samples are taken once they add up to so many seconds, times the job's size over the excerpt's. The fastest
/// counts, since one alone may have been disturbed.
const SAMPLED_SECONDS: f64 = 0.02;

/// The size of an excerpt.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Excerpt {
    /// The job's first so many agents are run.
    agents: usize,
    /// So many more only hold messages. They stand for all other neighbours, which are otherwise among the first.
    ghosts: usize,
    most_samples: u32,
}

/// Seconds for the whole job.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Forecast {
    pub load: f64,
    pub round: f64,
    /// Those of a round of the excerpt itself.
    pub timed_round: f64,
}

impl Forecast {
    /// For loading the job and running this many rounds.
    pub fn seconds(self, rounds: f64) -> f64 {
        self.load + rounds * self.round
    }
}

impl Excerpt {
    /// For a first guess at a job that takes this many bytes in all. It costs a small part of a short run.
    pub fn small(job: &Job<'_>, bytes: f64) -> Self {
        const SHARE: f64 = 1.0 / 16.0;
        const MOST_BYTES: f64 = (32 << 20) as f64;
        Self { agents: share_of_agents(job, SHARE.min(MOST_BYTES / bytes)), ghosts: 0, most_samples: 2 }
    }

    /// All of such a job, or as much as is far larger than any cache.
    pub fn large(job: &Job<'_>, bytes: f64) -> Self {
        const MOST_BYTES: f64 = (256 << 20) as f64;
        Self { agents: share_of_agents(job, MOST_BYTES / bytes), ghosts: 0, most_samples: 8 }
    }

    /// With its neighbours as far apart in memory as the job's, or too far for any cache.
    pub fn with_distant_neighbours(self, job: &Job<'_>) -> Self {
        const MOST_NUMBERS: usize = 16 << 20;
        let most = MOST_NUMBERS / job.round.workload().longest_message(job.dim());
        Self { ghosts: (job.part.ids.len() - self.agents).min(most), ..self }
    }

    pub fn forecast(self, backend: &mut Backend, whole: &Job<'_>) -> Result<Forecast> {
        let (holdings, part, settled) =
            (self.holdings(whole), Arc::new(self.part(whole)), settled(whole.round));
        let round = settled.as_ref().map_or(whole.round, Round::Druid);
        let job = Job {
            rows: Rows { holdings: &holdings, ..whole.rows },
            part: &part,
            round,
            whole_agents: Some(whole.part.owned()),
            ..*whole
        };
        let clock = Instant::now();
        let runner = backend.load(&job)?;
        let load = clock.elapsed().as_secs_f64();
        let mut silence = Silence { ghosts: self.ghosts, zeros: Vec::new() };
        for round in [0, LATE_ROUND] {
            runner.advance(round..round + 1, (self.ghosts > 0).then_some(&mut silence as &mut dyn Halo))?;
        }

        let scale = whole.part.owned() as f64 / self.agents as f64;
        let (started, mut fastest) = (Instant::now(), f64::INFINITY);
        for first in (0..self.most_samples).map(|sample| LATE_ROUND + 1 + sample * SAMPLE_ROUNDS) {
            let clock = Instant::now();
            runner.advance(first..first + SAMPLE_ROUNDS, None)?;
            fastest = fastest.min(clock.elapsed().as_secs_f64());
            if started.elapsed().as_secs_f64() >= scale * SAMPLED_SECONDS {
                break;
            }
        }
        let timed_round = fastest / f64::from(SAMPLE_ROUNDS);
        Ok(Forecast { load: scale * load, round: scale * timed_round, timed_round })
    }

    fn holdings(self, job: &Job<'_>) -> Holdings {
        let Holdings { starts, order } = job.rows.holdings;
        let order = order.as_ref().map(|order| order[..starts[self.agents] as usize].to_vec());
        Holdings { starts: starts[..=self.agents].to_vec(), order }
    }

    fn part(self, job: &Job<'_>) -> Part {
        let mut lists = Lists::with_lengths(self.agents, |agent| job.part.neighbours(agent).len());
        let present = (self.agents + self.ghosts) as u32;
        lists.for_each_mut(|agent, list| {
            list.iter_mut()
                .zip(job.part.neighbours(agent))
                .for_each(|(entry, other)| *entry = other % present);
        });
        Part { lists: Arc::new(lists), ids: job.part.ids[..present as usize].to_vec(), boundary: 0 }
    }
}

fn share_of_agents(job: &Job<'_>, share: f64) -> usize {
    ((job.part.owned() as f64 * share) as usize).clamp(1, job.part.owned())
}

/// DRUID's round as it is once the signs have settled, with any single anchor in the excerpt.
fn settled(round: Round<'_>) -> Option<DruidRound> {
    let Round::Druid(druid) = round else { return None };
    let mut settled = druid.clone();
    if druid.anchors != Anchors::All {
        settled.anchors = Anchors::One(0);
    }
    if let Prox::Coupled(prox) = &druid.prox {
        let without_kinks = vec![Term::FREE; prox.terms.len()];
        settled.prox =
            Prox::Coupled(Arc::new(CoupledProx::new(prox.root.clone(), without_kinks, prox.origin.clone())));
    }
    Some(settled)
}

/// Ghosts that send zeros. Until their memory has been written, all its pages are one and the same.
struct Silence {
    ghosts: usize,
    zeros: Vec<f64>,
}

impl Halo for Silence {
    fn send(&mut self, _: &[f64], message_len: usize) -> Result<()> {
        self.zeros = huge_pages::zeroed(self.ghosts * message_len);
        Ok(())
    }

    fn receive(&mut self) -> Result<&[f64]> {
        Ok(&self.zeros)
    }
}
