//! The BFGS models on the device.

use nalgebra::{DMatrix, DVector};

use super::backend;
use crate::Layout;
use crate::backend::fixture::{Case, relative_error};
use crate::backend::reference;
use crate::float::Float;
use crate::method::druid::{Anchors, Update};
use crate::method::{Method, State};

const LAYOUTS: [(Layout, usize); 2] = [(Layout::Thread, 3), (Layout::Team, 13)];

/// Each agent's last step, the gradient before it, and its model.
fn models(memory: &[f64], d: usize) -> impl Iterator<Item = (DVector<f64>, DVector<f64>, DMatrix<f64>)> {
    memory.chunks_exact(Update::Bfgs.memory(d)).map(move |own| {
        let model = DMatrix::from_fn(d, d, |i, j| own[2 * d + i.max(j) * (i.max(j) + 1) / 2 + i.min(j)]);
        (DVector::from_column_slice(&own[..d]), DVector::from_column_slice(&own[d..2 * d]), model)
    })
}

#[test]
fn an_update_meets_the_secant_condition() {
    for (layout, d) in LAYOUTS {
        let Some(mut gpu) = backend(Float::F32, layout) else { return };
        let fixture = Case::new(Method::Bfgs, d, 11).build().unwrap();
        let shifts = fixture.shifts();
        let runner = gpu.load(&fixture.job()).unwrap();
        runner.advance(0..3, None).unwrap();
        for round in 3..7 {
            let before = runner.export().unwrap().into_druid().memory;
            runner.advance(round..round + 1, None).unwrap();
            let after = runner.export().unwrap().into_druid().memory;
            let agents = models(&before, d).zip(models(&after, d)).zip(&shifts);
            for (((s, old_gradient, _), (_, gradient, model)), &shift) in agents {
                let q = gradient - old_gradient + &s * shift;
                assert!(
                    relative_error((model * q).as_slice(), s.as_slice()) < 1e-4,
                    "{layout}, round {round}"
                );
            }
        }
    }
}

#[test]
fn models_stay_positive_definite_long_after_convergence_in_f32() {
    for (layout, d) in LAYOUTS {
        let Some(mut gpu) = backend(Float::F32, layout) else { return };
        let fixture = Case { anchors: Anchors::All, ..Case::new(Method::Bfgs, d, 11) }.build().unwrap();
        let runner = gpu.load(&fixture.job()).unwrap();
        runner.advance(0..1200, None).unwrap();
        let shifts = fixture.shifts();
        let converged = fixture.run(&mut reference::backend(), 2500).unwrap().iterates().unwrap();
        assert!(relative_error(&runner.iterates().unwrap(), &converged) < 1e-5, "{layout}");
        for start in (1200..2200).step_by(100) {
            runner.advance(start..start + 100, None).unwrap();
            let state = runner.export().unwrap().into_druid();
            assert!(relative_error(&state.x, &converged) < 1e-4, "{layout}");
            for ((_, _, model), &shift) in models(&state.memory, d).zip(&shifts) {
                // The true inverse has no eigenvalue above 1/c.
                assert!(model.diagonal().max() * shift < 2.0 && model.cholesky().is_some(), "{layout}");
            }
        }
    }
}

#[test]
fn a_model_that_has_lost_its_definiteness_starts_again() {
    for (layout, d) in LAYOUTS {
        let Some(mut gpu) = backend(Float::F32, layout) else { return };
        let fixture = Case::new(Method::Bfgs, d, 11).build().unwrap();
        let runner = gpu.load(&fixture.job()).unwrap();
        let mut state = runner.export().unwrap().into_druid();
        runner.advance(0..1, None).unwrap();
        let expected = runner.export().unwrap().into_druid();
        // The first agent's.
        state.memory[..Update::Bfgs.memory(d)].iter_mut().for_each(|entry| *entry = -*entry);
        runner.import(&State::Druid(state)).unwrap();
        runner.advance(0..1, None).unwrap();
        assert!(
            relative_error(&runner.export().unwrap().into_druid().memory, &expected.memory) < 1e-6,
            "{layout}"
        );
    }
}
