//! The loop that alternates rounds with checks, observers and checkpoints.

use std::time::Instant;

use super::checkpoint::Saver;
use super::observer::{Control, Observer, Progress};
use super::report;
use super::run::{Ending, Run, Verdict};
use super::solution::{Seconds, Solution};
use crate::cluster::Reduction;
use crate::{Error, Result};

/// About the longest stretch of rounds between two looks by the observers.
const STRETCH_SECONDS: f64 = 0.5;
/// A stretch is at most this many times the last, since the time of a few rounds says little.
const STRETCH_GROWTH: u32 = 8;
/// The time between saved states, where no cadence in rounds is given.
const SAVE_SECONDS: f64 = 60.0;

/// Takes a run to its end, saving it `every` so many rounds or else by the clock.
pub(super) fn drive(
    run: Run<'_>,
    saver: Option<Saver>,
    every: Option<u32>,
    observers: Vec<&mut dyn Observer>,
    setup_seconds: f64,
) -> Result<Solution> {
    let mut driver = Driver {
        saved_round: run.state.round,
        run,
        saver,
        every,
        observers,
        seconds: Seconds { setup: setup_seconds, iterate: 0.0, rounds: 0.0, report: 0.0 },
        stretch: 1,
        seconds_a_round: 0.0,
        saved_at: Instant::now(),
        observed: None,
        told: 0,
        checkpoint_error: None,
    };
    let ending = loop {
        match driver.turn() {
            Ok(Some(ending)) => break ending,
            Ok(None) => {}
            Err(error) => driver.run.recover(error)?,
        }
    };
    let clock = Instant::now();
    let mut solution = report::solution(driver.run, ending, driver.seconds);
    solution.seconds.report += clock.elapsed().as_secs_f64();
    solution.checkpoint_error = driver.checkpoint_error;
    Ok(solution)
}

struct Driver<'r, 'o> {
    run: Run<'r>,
    saver: Option<Saver>,
    every: Option<u32>,
    observers: Vec<&'o mut dyn Observer>,
    seconds: Seconds,
    /// The most rounds until the next look, and the time of one in the last stretch.
    stretch: u32,
    seconds_a_round: f64,
    saved_round: u32,
    saved_at: Instant,
    /// The last round that the observers saw, and how many notes they have heard.
    observed: Option<u32>,
    told: usize,
    checkpoint_error: Option<Error>,
}

impl Driver<'_, '_> {
    /// Deals with the present round, then runs to the next one that needs attention.
    fn turn(&mut self) -> Result<Option<Ending>> {
        let (round, last) = (self.run.state.round, self.run.context.settings.last_round());
        let stop = self.observe()?;
        // Ranks have their own clocks and signals, and must act together.
        let mut shared = [f64::from(stop), self.saved_at.elapsed().as_secs_f64(), self.seconds_a_round];
        self.run.context.cluster().reduce(&mut shared, Reduction::Max);
        let [stop, unsaved_seconds, seconds_a_round] = shared;
        self.stretch = ((STRETCH_SECONDS / seconds_a_round) as u32)
            .clamp(1, self.stretch.saturating_mul(STRETCH_GROWTH));

        let due = self.every.map_or(unsaved_seconds >= SAVE_SECONDS, |every| round % every == 0);
        if due && round != self.saved_round && round < last && stop == 0.0 {
            self.save()?;
        }
        let clock = Instant::now();
        let ending = if round >= last || stop > 0.0 {
            let ending =
                self.run.finish(if round >= last { Verdict::OutOfRounds } else { Verdict::Interrupted })?;
            self.seconds.report = clock.elapsed().as_secs_f64();
            Some(ending)
        } else {
            let ending = if round >= self.run.next_check() { self.run.check()? } else { None };
            if ending.is_none() {
                self.advance(last)?;
            }
            self.seconds.iterate += clock.elapsed().as_secs_f64();
            ending
        };
        if ending.is_some() && self.saver.is_some() {
            self.save()?;
        }
        Ok(ending)
    }

    fn advance(&mut self, last: u32) -> Result<()> {
        let (round, next, clock) = (self.run.state.round, self.next_stop().min(last), Instant::now());
        self.run.advance_to(next, next >= self.run.next_check().min(last))?;
        let seconds = clock.elapsed().as_secs_f64();
        self.seconds.rounds += seconds;
        self.seconds_a_round = seconds / f64::from(next - round);
        Ok(())
    }

    fn next_stop(&self) -> u32 {
        let round = self.run.state.round;
        let asked = self.observers.iter().filter_map(|observer| observer.next_round(round));
        let save = self.every.map(|every| (round / every + 1).saturating_mul(every));
        let own = [self.run.next_check(), round.saturating_add(self.stretch)];
        asked.chain(save).chain(own).filter(|&next| next > round).min().unwrap_or(u32::MAX)
    }

    /// Whether an observer wants to stop.
    fn observe(&mut self) -> Result<bool> {
        for note in &self.run.notes[self.told..] {
            self.observers.iter_mut().for_each(|observer| observer.note(note));
        }
        self.told = self.run.notes.len();
        let round = self.run.state.round;
        // After a lost device the run repeats rounds that have been seen.
        if self.observed.is_some_and(|seen| round <= seen) {
            return Ok(false);
        }
        self.observed = Some(round);
        let mut stop = false;
        for observer in &mut self.observers {
            stop |= observer.observe(&mut Progress { run: &mut self.run, seconds: self.seconds.iterate })?
                == Control::Stop;
        }
        Ok(stop)
    }

    /// Writes the checkpoint and keeps the state for a lost device, unless it has blown up: the
    /// previous one is then worth more. A failed write must not cost the run itself.
    fn save(&mut self) -> Result<()> {
        (self.saved_round, self.saved_at) = (self.run.state.round, Instant::now());
        if self.saver.is_none() && !self.run.keeps_fallback() {
            return Ok(());
        }
        let agents = self.run.runner()?.export()?;
        if self.run.context.cluster().any(!agents.is_finite()) {
            return Ok(());
        }
        if let Some(saver) = &self.saver {
            let failure = saver.save(self.run.context, &self.run.state, &agents, &mut self.run.notes).err();
            if let Some(error) = failure.as_ref().filter(|_| self.checkpoint_error.is_none()) {
                self.run
                    .notes
                    .push(format!("the checkpoint of round {} was not written: {error}", self.saved_round));
            }
            self.checkpoint_error = failure;
        }
        self.run.keep(Some(agents));
        self.saved_at = Instant::now();
        Ok(())
    }
}
