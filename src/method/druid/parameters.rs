//! All that DRUID has chosen for a run, and the round that follows from it.

use std::sync::Arc;

use super::penalty::PenaltyFactor;
use super::round::{DruidRound, Update};
use super::shifts::ShiftRule;
use super::tuning::Tuning;
use super::variant::Variant;
use crate::linalg::triangle;
use crate::method::{NetworkSums, Penalty, Setup};
use crate::problem::prox::{CoupledProx, Prox};
use crate::problem::{BalancedPoint, Basis, Regularizer, RowWeights, Term, WorkingCoordinates, WorkingPoint};
use crate::sections::{InvalidSection, Sections, is_finite_and_not_negative};

/// Gradient steps converge once ε is above half of the local curvature.
const PROVED_SHARE: f64 = 0.55;
/// The share where that proof does not apply.
const GUARDED_SHARE: f64 = 0.75;
/// A job with fewer products in a round's Hessians keeps them in f64, and so the other backends' iterates.
const LEAST_ROUGH_PRODUCTS: usize = 20_000_000;

#[derive(Clone)]
pub(super) struct DruidParameters {
    pub tuning: Tuning,
    pub penalty: PenaltyFactor,
    /// Where the curvature was measured.
    pub curvature_point: BalancedPoint,
    /// Extra damping as a multiple of an agent's shift. It is 0 until the agents have overshot.
    pub damping: f64,
    /// The anchors' mean input to the prox, at which the coupled prox is tabulated.
    pub prox_origin: WorkingPoint,
}

impl DruidParameters {
    pub fn coordinates_and_round(
        &self,
        setup: &Setup<'_>,
        variant: Variant,
        sums: &mut dyn NetworkSums,
    ) -> (WorkingCoordinates, DruidRound) {
        let coordinates = WorkingCoordinates::in_basis(setup.scalings, self.penalty.basis(setup.scalings));
        let round = DruidRound {
            update: variant.update,
            dual_update: setup.options.dual_update,
            anchors: setup.anchors,
            prox: self.prox(setup, variant, &coordinates.basis),
            mu_z: self.tuning.mu_z,
            mu_theta: self.tuning.mu_theta,
            relaxation: self.tuning.relaxation,
            // Only whitened rows suit f32.
            rough_hessians: variant.update == Update::Newton
                && variant.penalty == Penalty::Curvature
                && !setup.loss.is_quadratic()
                && setup.rows * triangle(setup.dim()) >= LEAST_ROUGH_PRODUCTS,
            shift_rule: self.shift_rule(setup, variant, &coordinates, sums),
        };
        (coordinates, round)
    }

    /// How each agent gets its εᵢ.
    fn shift_rule(
        &self,
        setup: &Setup<'_>,
        variant: Variant,
        coordinates: &WorkingCoordinates,
        sums: &mut dyn NetworkSums,
    ) -> ShiftRule {
        // Bounds that hold only near the point are enough if they are refreshed, and overshoots are damped.
        let is_watched = variant.refreshes(setup.loss, &setup.problem.regularizer) && variant.is_adaptive;
        let mut rule = ShiftRule {
            damping: self.damping,
            point: coordinates.to_working(&self.curvature_point).0.data.into(),
            weights: if is_watched { RowWeights::Cautious } else { RowWeights::Worst },
            ..ShiftRule::constant(self.tuning.epsilon, setup.dim())
        };
        if variant.update != Update::Gradient || setup.options.epsilon.is_some() {
            return rule;
        }
        let bounds_hold =
            setup.loss.is_quadratic() || (!is_watched && setup.loss.curvature_bound().is_some());
        let share = if bounds_hold && self.tuning.relaxation <= 1.0 { PROVED_SHARE } else { GUARDED_SHARE };
        if variant.is_adaptive {
            rule.share = share;
        } else {
            // The published method has one ε, for the largest bound of all.
            rule.epsilon += share * sums.largest_local_bound(&coordinates.basis, &rule.point, rule.weights);
        }
        rule
    }

    fn prox(&self, setup: &Setup<'_>, variant: Variant, basis: &Basis) -> Prox {
        let regularizer = &setup.problem.regularizer;
        let step = 1.0 / (self.tuning.mu_theta * variant.anchor.count(setup.graph.agents()) as f64);
        if let Regularizer::Custom(prox) = regularizer {
            return Prox::Custom { prox: prox.clone(), step, penalised: setup.scalings.penalised() };
        }
        let terms: Vec<Term> =
            setup.scalings.terms(regularizer, basis).iter().map(|term| term.times(step)).collect();
        match &basis.whitening {
            Some(whitening) if terms.iter().any(|term| *term != Term::FREE) => {
                let origin = self.prox_origin.0.clone();
                Prox::Coupled(Arc::new(CoupledProx::new(whitening.forward.clone(), terms, origin)))
            }
            _ => Prox::Separable(terms),
        }
    }

    pub fn save(&self, sections: &mut Sections) {
        let Tuning { mu_z, mu_theta, epsilon, relaxation, mixing_time } = self.tuning;
        sections.put("parameters", [mu_z, mu_theta, epsilon, relaxation, mixing_time, self.damping]);
        self.penalty.save(sections);
        sections.put("point", self.curvature_point.as_slice());
        sections.put("origin", self.prox_origin.as_slice());
    }

    pub fn restore(saved: &Sections, penalty: Penalty, d: usize) -> Result<Self, InvalidSection> {
        let [mu_z, mu_theta, epsilon, relaxation, mixing_time, damping] =
            saved.array("parameters", is_finite_and_not_negative)?;
        if mu_theta == 0.0 || relaxation == 0.0 || relaxation >= 2.0 {
            return Err(InvalidSection("parameters"));
        }
        Ok(Self {
            tuning: Tuning { mu_z, mu_theta, epsilon, relaxation, mixing_time },
            penalty: PenaltyFactor::restore(saved, penalty, d)?,
            curvature_point: BalancedPoint(saved.vector("point", d)?),
            damping,
            prox_origin: WorkingPoint(saved.vector("origin", d)?),
        })
    }
}
