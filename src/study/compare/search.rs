//! The parameter search, which is the same for every method: a compass search over the logarithms
//! of its parameters, from the automatic ones.

use super::race::{Race, Run};
use crate::{Method, Parameters, Penalty, Result, Settings};

/// The first moves are by a factor of 4, and the finest by about 1%. Both are in powers of two.
const FIRST_STRIDE: f64 = 2.0;
const LAST_STRIDE: f64 = 1.0 / 64.0;

/// A move must gain more than this, or a parameter that hardly matters would use up the trials.
const GAIN: f64 = 1.01;

/// The rounds to the goal, or [`u32::MAX`] if it was not reached, and the error at the end.
type Score = (u32, f64);

fn score(run: &Run) -> Score {
    let error = if run.diverged { f64::INFINITY } else { run.last().error() };
    (if run.reached { run.last().round } else { u32::MAX }, error)
}

/// Whether it takes clearly fewer rounds or, where neither run gets there, gains clearly more digits.
fn beats((rounds, error): Score, best: Score) -> bool {
    match rounds {
        u32::MAX => best.0 == u32::MAX && error < best.1.min(best.1.powf(GAIN)),
        _ => GAIN * f64::from(rounds) < f64::from(best.0),
    }
}

/// The best settings that so many `trials` find, unless one was interrupted.
pub(super) fn tune(race: &mut Race<'_>, automatic: Settings, trials: u32) -> Result<Option<Settings>> {
    if trials <= 1 {
        return Ok(Some(automatic));
    }
    let first = race.run(&automatic, false)?;
    let mut interrupted = first.interrupted;
    let mut trial = |place: &[f64], (rounds, _): Score| {
        if interrupted {
            return Ok(None);
        }
        // A trial that has taken longer than the best has lost.
        let settings = moved(&automatic, &first.parameters, place).rounds(rounds.min(automatic.last_round()));
        let run = race.run(&settings, false)?;
        interrupted = run.interrupted;
        Ok(Some(score(&run)))
    };
    let best =
        compass(knobs(automatic.options.method, &first.parameters), score(&first), trials - 1, &mut trial)?;
    let stayed = best.iter().all(|&exponent| exponent == 0.0);
    Ok((!interrupted)
        .then(|| if stayed { automatic.clone() } else { moved(&automatic, &first.parameters, &best) }))
}

/// A program has its step, if it uses one. DRUID has μ_z, any μ_θ, and ε where that is all agents' step size.
fn knobs(method: Method, start: &Parameters) -> usize {
    match start.penalty {
        None => usize::from(start.step.is_some()),
        Some(Penalty::Scalar) if method == Method::Gradient => 3,
        Some(_) => 1 + usize::from(start.mu_theta.is_some()),
    }
}

/// The settings with each parameter 2 to the power of its entry of `place` times that of `start`.
fn moved(automatic: &Settings, start: &Parameters, place: &[f64]) -> Settings {
    let scaled = |value: Option<f64>, exponent: f64| value.map(|value| value * exponent.exp2());
    let mut settings = automatic.clone();
    let options = &mut settings.options;
    // Parameters given by hand would otherwise select the published variant.
    (options.penalty, options.anchor, options.relaxation) = (start.penalty, start.anchor, start.relaxation);
    options.step = scaled(start.step, place[0]);
    options.mu_z = scaled(start.mu_z, place[0]);
    options.mu_theta = place.get(1).and_then(|own| scaled(start.mu_theta, place[0] + own));
    options.epsilon = place.get(2).and_then(|&own| scaled(start.epsilon, own));
    settings
}

/// Scores a place, given the best score so far, or ends the search.
type Trial<'a> = dyn FnMut(&[f64], Score) -> Result<Option<Score>> + 'a;

/// Walks along each axis for as long as that helps, then halves the stride. `score` is the origin's.
fn compass(axes: usize, mut score: Score, trials: u32, trial: &mut Trial<'_>) -> Result<Vec<f64>> {
    let mut best = vec![0.0; axes];
    let mut tried = vec![best.clone()];
    let mut stride = FIRST_STRIDE;
    while stride >= LAST_STRIDE {
        for (axis, step) in (0..axes).flat_map(|axis| [(axis, stride), (axis, -stride)]) {
            loop {
                let mut place = best.clone();
                place[axis] += step;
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
        let bowl = |place: &[f64]| (u32::MAX, (place[0] - 5.0).powi(2) + (place[1] + 1.5).powi(2));
        for (budget, expected) in [(1, [2.0, 0.0]), (20, [5.0, -1.5])] {
            let mut spent = 0;
            let best = compass(2, bowl(&[0.0; 2]), budget, &mut |place, _| {
                spent += 1;
                Ok(Some(bowl(place)))
            });
            assert_eq!((best.unwrap(), spent), (expected.to_vec(), budget));
        }
    }

    #[test]
    fn a_parameter_that_hardly_matters_is_left_alone() {
        let slope = |place: &[f64]| ((1000.0 + place[0]) as u32, 1e-6);
        assert_eq!(compass(1, slope(&[0.0]), 20, &mut |place, _| Ok(Some(slope(place)))).unwrap(), [0.0]);
    }
}
