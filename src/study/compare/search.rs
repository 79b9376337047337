//! The parameter search, which is the same for every method: a compass search over the logarithms
//! of its parameters, from the automatic ones.

use super::race::{Race, Run, exchanges_or_rounds};
use super::space::Space;
use crate::{Result, Settings};

/// The first moves are by a factor of 4, and the finest by about 1%. Both are in powers of two.
const FIRST_STRIDE: f64 = 2.0;
const LAST_STRIDE: f64 = 1.0 / 64.0;

/// A move must gain more than this, or a parameter that hardly matters would use up the trials.
const GAIN: f64 = 1.01;

/// The exchanges to the goal, or [`u64::MAX`] if it was not reached, and the error at the end.
type Score = (u64, f64);

fn score(run: &Run) -> Score {
    let error = if run.diverged { f64::INFINITY } else { run.last().ranked_error() };
    (if run.reached { exchanges_or_rounds(run.last()) } else { u64::MAX }, error)
}

/// Whether it takes clearly fewer exchanges or, where neither run gets there, gains clearly more digits.
fn beats((exchanges, error): Score, best: Score) -> bool {
    match exchanges {
        u64::MAX => best.0 == u64::MAX && error < best.1.min(best.1.powf(GAIN)),
        _ => GAIN * (exchanges as f64) < best.0 as f64,
    }
}

/// The best settings that so many `trials` find, unless one was interrupted.
pub(super) fn tune(race: &mut Race<'_>, automatic: Settings, trials: u32) -> Result<Option<Settings>> {
    if trials <= 1 {
        return Ok(Some(automatic));
    }
    let first = race.trial(&automatic, u64::MAX)?;
    let space = Space::new(&automatic, first.parameters)?;
    let mut interrupted = first.interrupted;
    let mut tried = Vec::new();
    let mut trial = |place: &[f64], (exchanges, _): Score| {
        if interrupted {
            return Ok(None);
        }
        let run = race.trial(&space.moved(place), exchanges)?;
        interrupted = run.interrupted;
        tried.push((place.to_vec(), run.parameters));
        Ok(Some(score(&run)))
    };
    let best = compass(space.axes(), &|place| space.snap(place), score(&first), trials - 1, &mut trial)?;
    let found = tried.iter().find(|(place, _)| *place == best);
    let settings =
        found.map_or_else(|| automatic.clone(), |(place, parameters)| space.by_hand(place, parameters));
    Ok((!interrupted).then_some(settings))
}

/// Scores a place, given the best score so far, or ends the search.
type Trial<'a> = dyn FnMut(&[f64], Score) -> Result<Option<Score>> + 'a;

/// Walks along each axis for as long as that helps, then halves the stride. `score` is the origin's.
fn compass(
    axes: usize,
    snap: &dyn Fn(&mut [f64]),
    mut score: Score,
    trials: u32,
    trial: &mut Trial<'_>,
) -> Result<Vec<f64>> {
    let mut best = vec![0.0; axes];
    let mut tried = vec![best.clone()];
    let mut stride = FIRST_STRIDE;
    while stride >= LAST_STRIDE {
        for (axis, step) in (0..axes).flat_map(|axis| [(axis, stride), (axis, -stride)]) {
            loop {
                let mut place = best.clone();
                place[axis] += step;
                snap(&mut place);
                if tried.contains(&place) {
                    break;
                }
                let found = if tried.len() > trials as usize { None } else { trial(&place, score)? };
                let Some(found) = found else { return Ok(best) };
                tried.push(place.clone());
                if !beats(found, score) {
                    break;
                }
                (best, score) = (place, found);
            }
        }
        stride /= 2.0;
    }
    Ok(best)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_search_keeps_its_budget_and_finds_a_distant_minimum() {
        let bowl = |place: &[f64]| (u64::MAX, (place[0] - 5.0).powi(2) + (place[1] + 1.5).powi(2));
        for (budget, expected) in [(1, [2.0, 0.0]), (20, [5.0, -1.5])] {
            let mut spent = 0;
            let best = compass(2, &|_| {}, bowl(&[0.0; 2]), budget, &mut |place, _| {
                spent += 1;
                Ok(Some(bowl(place)))
            });
            assert_eq!((best.unwrap(), spent), (expected.to_vec(), budget));
        }
    }

    #[test]
    fn a_parameter_that_hardly_matters_is_left_alone() {
        let slope = |place: &[f64]| ((1000.0 + place[0]) as u64, 1e-6);
        assert_eq!(
            compass(1, &|_| {}, slope(&[0.0]), 20, &mut |place, _| Ok(Some(slope(place)))).unwrap(),
            [0.0]
        );
    }
}
