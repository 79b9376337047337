//! What one agent holds.

use nalgebra::DVector;

use super::curvature::Curvature;
use crate::backend::Job;
use crate::backend::reference::objective::LocalObjective;
use crate::method::druid::{DruidRound, DruidState, Shifts};

pub(super) struct Agent {
    pub objective: LocalObjective,
    /// cᵢ.
    pub shift: f64,
    pub x: DVector<f64>,
    pub phi: DVector<f64>,
    pub gap: DVector<f64>,
    pub anchor: Option<Anchor>,
    pub curvature: Curvature,
}

pub(super) struct Anchor {
    pub theta: DVector<f64>,
    pub lambda: DVector<f64>,
}

impl Agent {
    pub fn new(
        job: &Job<'_>,
        (druid, shifts): (&DruidRound, &Shifts),
        i: usize,
        objective: LocalObjective,
    ) -> Self {
        let zero = || DVector::zeros(job.dim());
        Self {
            objective,
            shift: shifts.values[i],
            x: zero(),
            phi: zero(),
            gap: zero(),
            anchor: druid.anchors.include(i).then(|| Anchor { theta: zero(), lambda: zero() }),
            curvature: Curvature::new(druid.update, job.dim(), shifts, i),
        }
    }

    pub fn export(&self, state: &mut DruidState) {
        state.x.extend(&self.x);
        state.phi.extend(&self.phi);
        state.gap.extend(&self.gap);
        if let Some(anchor) = &self.anchor {
            state.theta.extend(&anchor.theta);
            state.lambda.extend(&anchor.lambda);
        }
        self.curvature.export(&mut state.memory);
    }

    /// Takes the state of agent `i`, which comes after `anchors` anchors.
    pub fn import(&mut self, state: &DruidState, i: usize, anchors: usize) {
        let d = self.x.len();
        let vector = |all: &[f64], at: usize| DVector::from_column_slice(&all[at * d..][..d]);
        (self.x, self.phi, self.gap) = (vector(&state.x, i), vector(&state.phi, i), vector(&state.gap, i));
        if let Some(anchor) = &mut self.anchor {
            *anchor = Anchor { theta: vector(&state.theta, anchors), lambda: vector(&state.lambda, anchors) };
        }
        let stride = state.memory.len() / (state.x.len() / d);
        if stride > 0 {
            self.curvature.import(&state.memory[i * stride..][..stride]);
        }
    }
}
