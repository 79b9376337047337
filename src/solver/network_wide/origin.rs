//! Where a run starts and what its errors are relative to, so that neither suffers from where the data's origin lies.

use nalgebra::DVector;

use super::objective::Objective;
use crate::problem::{BalancedPoint, FAR_FROM_ZERO, Lengths, ORIGIN_FACTOR, PosedPoint, Regularizer};

impl Objective<'_> {
    /// The target's centre, if an intercept absorbs it.
    fn target_centre(&self) -> Option<f64> {
        (self.problem.intercept && self.loss.is_of_residual()).then_some(self.share.targets.centre)
    }

    /// The same if it is over so many spreads from zero, and otherwise 0.
    pub fn target_centre_beyond(&self, spreads: f64) -> f64 {
        let is_beyond = |centre: &f64| centre.abs() > spreads * self.share.targets.spread;
        self.target_centre().filter(is_beyond).unwrap_or(0.0)
    }

    /// The same if zero is too far from it for any method to start from. Huber's loss has no curvature away from the
    /// targets, so for it that is far sooner.
    pub fn far_target_centre(&self) -> f64 {
        self.target_centre_beyond(if self.loss.is_quadratic() { ORIGIN_FACTOR } else { FAR_FROM_ZERO })
    }

    /// The start or, if that is far from the targets, the point among them that has no slopes.
    pub fn point_among_targets(&self) -> BalancedPoint {
        let mut point = BalancedPoint::zero(self.dim());
        if self.problem.intercept && self.scalings.target_origin == 0.0 {
            point.0[self.scalings.penalised()] = self.far_target_centre();
        }
        point
    }

    /// A change of the margins that is large for this problem: the target's spread if they predict it, and otherwise 1.
    pub fn margin_unit(&self) -> f64 {
        let targets = &self.share.targets;
        let sizes = [targets.spread, targets.size].into_iter().filter(|_| self.loss.is_of_residual());
        sizes.into_iter().find(|&size| size > 0.0).unwrap_or(1.0)
    }

    /// A point as large as ξ, but for where the target's origin lies. Its intercept counts from the target's centre,
    /// and as at least the [margins' unit](Self::margin_unit), since it may be zero by chance.
    pub fn without_origin(&self, xi: &BalancedPoint) -> BalancedPoint {
        let mut point = xi.clone();
        if let Some(intercept) = point.0.get_mut(self.scalings.penalised()) {
            let centre = self.target_centre().unwrap_or(0.0) - self.scalings.target_origin;
            *intercept = (*intercept - centre).hypot(self.margin_unit());
        }
        point
    }

    /// What a distance from ξ is relative to.
    pub fn sizes(&self, xi: &BalancedPoint) -> Lengths {
        Lengths { centred: self.centred_size(xi), file: self.to_file(xi).norm() }
    }

    pub fn centred_size(&self, xi: &BalancedPoint) -> f64 {
        self.scalings.lengths(self.without_origin(xi).as_slice()).centred
    }

    /// How many times the tolerance a centred relative distance may be, from a point of this centred size. It is over 1
    /// if the targets lie to one side of zero, but not [far](Self::far_target_centre) from it: the way from zero to them
    /// then counts as the point's size.
    pub fn centred_allowance(&self, centred_size: f64) -> f64 {
        let way = self.target_centre().map_or(0.0, |centre| centre - self.far_target_centre());
        (way.abs() / centred_size).max(1.0)
    }

    /// About the largest numbers that a row's residual at ξ is the sum of, as the file has them.
    pub fn largest_terms(&self, xi: &BalancedPoint) -> f64 {
        let of_offsets: f64 =
            self.scalings.balanced.offsets().iter().zip(&xi.0).map(|(o, t)| (o * t).abs()).sum();
        self.share.targets.centre.abs() + xi.lp_norm(1) + of_offsets
    }

    /// Zero, or else the slopes nearest to it that the constraints allow, with a mean margin of zero.
    pub fn feasible_start(&self) -> BalancedPoint {
        let (mut start, features) = (DVector::zeros(self.dim()), self.scalings.penalised());
        let slopes = &mut start.as_mut_slice()[..features];
        match &self.problem.regularizer {
            Regularizer::Custom(custom) => custom.prox(slopes, f64::EPSILON),
            built_in => slopes.fill(built_in.term().prox(0.0)),
        }
        let mut start = self.scalings.to_balanced(&PosedPoint(start));
        start.0.as_mut_slice()[features..].fill(0.0);
        start
    }

    /// The point whose objective a cost error is relative to. It is the same wherever a method starts: the feasible
    /// start at zero or, if they are far, among the targets.
    pub fn reference_point(&self) -> BalancedPoint {
        let mut point = self.feasible_start();
        let intercept = point.0.iter_mut().skip(self.scalings.penalised());
        intercept.for_each(|intercept| *intercept = self.far_target_centre() - self.scalings.target_origin);
        point
    }
}
