//! Where the sums over all rows are taken that refresh the penalty and audit a run.
//!
//! Beside a device, a pass over the host's rows would take longer than the rounds between two of them.
//! So the device sums its own rows, in its own precision. Under squared loss it may keep none, and
//! none are needed: the objective is a quadratic, which is summed once.

use nalgebra::{DMatrix, DVector};

use super::context::Context;
use super::network_wide::{Factor, Hessian, HessianProducts, SumsAtZero, ValueAndGradient};
use crate::backend::{LossSums, RowSums, Runner};
use crate::cluster::Reduction;
use crate::float::Float;
use crate::problem::{BalancedPoint, Basis, RowWeights, Whitening};
use crate::{Error, Result};

/// Its methods are collective. They fail only if a device does.
pub(crate) struct Summation<'a> {
    pub context: &'a Context<'a>,
    /// Whether Hessians are known only by their products.
    is_matrix_free: bool,
    runner: Option<&'a mut dyn Runner>,
    /// If the runner is to take the sums.
    device_rows: Option<DeviceRows>,
    /// The host's last point, with the value and gradient there. The pass for a factor gives that too.
    last: Option<(BalancedPoint, ValueAndGradient)>,
}

struct DeviceRows {
    float: Float,
    /// From balanced coordinates to the working ones that the rows are in.
    to_working: Whitening,
}

impl<'a> Summation<'a> {
    /// In f64, from the data as it was given.
    pub fn on_host(context: &'a Context<'a>) -> Self {
        let is_matrix_free = context.representation.is_matrix_free;
        Self { context, is_matrix_free, runner: None, device_rows: None, last: None }
    }

    /// The same, with d × d matrices unless the data is wide. What it measures does not depend on the run's penalty.
    pub fn for_any_penalty(context: &'a Context<'a>) -> Self {
        let representation = context.representation;
        Self {
            is_matrix_free: representation.is_matrix_free && representation.is_wide,
            ..Self::on_host(context)
        }
    }

    /// The same, with a runner to ask about the agents' state.
    pub fn beside(context: &'a Context<'a>, runner: &'a mut dyn Runner) -> Self {
        Self { runner: Some(runner), ..Self::on_host(context) }
    }

    /// By a runner that has its rows in `basis`.
    pub fn on_device(
        context: &'a Context<'a>,
        runner: &'a mut dyn Runner,
        float: Float,
        basis: &Basis,
    ) -> Self {
        let balanced = &context.objective.scalings.balanced;
        // A basis with a whitening has the balanced one's scales.
        let to_working = basis.whitening.clone().unwrap_or_else(|| Whitening {
            forward: balanced.change_to(basis),
            backward: basis.change_to(balanced),
        });
        Self { device_rows: Some(DeviceRows { float, to_working }), ..Self::beside(context, runner) }
    }

    pub fn is_on_host(&self) -> bool {
        self.device_rows.is_none()
    }

    pub fn runner(&mut self) -> Result<&mut (dyn Runner + 'a)> {
        self.runner.as_deref_mut().ok_or_else(|| Error::invalid("the backend has no job"))
    }

    pub fn value_and_gradient(&mut self, xi: &BalancedPoint) -> Result<ValueAndGradient> {
        let (context, objective) = (self.context, &self.context.objective);
        if !self.is_on_host()
            && objective.loss.is_quadratic()
            && let Some(evaluated) = context.at_zero().extrapolate(objective, xi)
        {
            return Ok(evaluated);
        }
        let Some((row_sums, rows)) = self.device() else { return Ok(self.evaluate_on_host(xi)) };
        let point = &rows.to_working.forward * &xi.0;
        let LossSums { gradient: mut sums, value, squares, curvature } =
            row_sums.loss_sums(point.as_slice())?;
        sums.extend([value, squares, curvature]);
        context.cluster().reduce(&mut sums, Reduction::Sum);
        let d = xi.len();
        let gradient = rows.to_working.forward.tr_mul(&DVector::from_column_slice(&sums[..d]));
        // The balanced columns have a mean square of 1, so this is about the size of each one's terms.
        let scatter = DVector::repeat(d, sums[d + 1].sqrt());
        Ok(objective.add_regularizer(xi, (sums[d], gradient, sums[d + 2]), scatter, rows.float.epsilon()))
    }

    /// [`ValueAndGradient::scatter`], which a device's gradient only estimates.
    pub fn scatter(&mut self, xi: &BalancedPoint) -> Result<DVector<f64>> {
        Ok(match self.products_on_device(xi, RowWeights::SquaredSlope)? {
            Some((products, rows)) => {
                let forward = &rows.to_working.forward;
                (products * forward).component_mul(forward).row_sum_tr().map(|square| square.max(0.0).sqrt())
            }
            None => self.evaluate_on_host(xi).scatter,
        })
    }

    /// The network's Hessian at ξ, unless that is not finite.
    pub fn hessian(&mut self, xi: &BalancedPoint, weights: RowWeights) -> Result<Option<Hessian<'a>>> {
        match self.is_matrix_free {
            true => Ok(HessianProducts::at(&self.context.objective, xi, weights).map(Hessian::Products)),
            false => Ok(self.factor(xi, weights)?.map(Hessian::Factored)),
        }
    }

    /// Its factor.
    pub fn factor(&mut self, xi: &BalancedPoint, weights: RowWeights) -> Result<Option<Factor>> {
        let (context, objective) = (self.context, &self.context.objective);
        if !context.representation.is_matrix_free && SumsAtZero::have_factor(objective, xi, weights) {
            return Ok(context.at_zero().factor.clone());
        }
        if let Some((mut hessian, rows)) = self.products_on_device(xi, weights)?
            && let Some(first) = &context.at_zero().factor
        {
            objective.add_ridge(&mut hessian, Some(&rows.to_working));
            let factor =
                Factor::from_working(objective, hessian, &rows.to_working, first, rows.float.epsilon());
            if factor.is_some() {
                return Ok(factor);
            }
        }
        // That includes a Hessian that has overflowed on the device and may not in f64.
        let (evaluated, factor) = Factor::with_gradient(objective, xi, weights);
        self.last = Some((xi.clone(), evaluated));
        Ok(factor)
    }

    fn evaluate_on_host(&mut self, xi: &BalancedPoint) -> ValueAndGradient {
        if xi.is_zero() {
            return self.context.at_zero().evaluated.clone();
        }
        let known = self.last.take().filter(|(point, _)| point == xi);
        let last = known.unwrap_or_else(|| (xi.clone(), self.context.objective.value_and_gradient(xi)));
        self.last.insert(last).1.clone()
    }

    fn device(&mut self) -> Option<(&mut dyn RowSums, &DeviceRows)> {
        let rows = self.device_rows.as_ref()?;
        Some((self.runner.as_mut()?.row_sums()?, rows))
    }

    /// Σ w·aaᵀ over all ranks in working coordinates, if a device can sum it.
    fn products_on_device(
        &mut self,
        xi: &BalancedPoint,
        weights: RowWeights,
    ) -> Result<Option<(DMatrix<f64>, &DeviceRows)>> {
        let cluster = self.context.cluster();
        let Some((row_sums, rows)) = self.device() else { return Ok(None) };
        let mut products = row_sums.hessian((&rows.to_working.forward * &xi.0).as_slice(), weights)?;
        cluster.reduce(products.as_mut_slice(), Reduction::Sum);
        Ok(Some((products, rows)))
    }
}
