//! Where the sums over all rows are taken that refresh the penalty and audit a run.
//!
//! Beside a device, a pass over the host's rows would take longer than the rounds between two of them.
//! So the device sums its own rows, in its own precision. Under squared loss it may keep none, and
//! none are needed: the objective is a quadratic, which is summed once.

use nalgebra::{DMatrix, DVector};

use super::communication::Cost;
use super::context::Context;
use super::network_wide::{Factor, ValueAndGradient};
use crate::Result;
use crate::backend::{Backend, Float, LossSums, RowSums};
use crate::cluster::Reduction;
use crate::problem::{Basis, RowWeights, Whitening};

/// Its methods are collective. They fail only if a device does.
pub(super) struct Summation<'a> {
    pub context: &'a Context<'a>,
    device: Option<OnDevice<'a>>,
    /// The host's last point, with the value and gradient there. The pass for a factor gives that too.
    last: Option<(DVector<f64>, ValueAndGradient)>,
}

struct OnDevice<'a> {
    backend: &'a mut dyn Backend,
    float: Float,
    /// From the balanced basis to the working coordinates of the device's rows.
    to_working: Whitening,
}

impl<'a> Summation<'a> {
    /// In f64, from the data as it was given.
    pub fn on_host(context: &'a Context<'a>) -> Self {
        Self { context, device: None, last: None }
    }

    /// By a backend that has loaded its rows in `basis`.
    pub fn on_device(
        context: &'a Context<'a>,
        backend: &'a mut dyn Backend,
        float: Float,
        basis: &Basis,
    ) -> Self {
        let balanced = &context.objective.balanced;
        // A basis with a whitening has the balanced one's scales.
        let to_working = basis.whitening.clone().unwrap_or_else(|| Whitening {
            forward: balanced.change_to(basis),
            backward: basis.change_to(balanced),
        });
        Self { context, device: Some(OnDevice { backend, float, to_working }), last: None }
    }

    pub fn is_on_host(&self) -> bool {
        self.device.is_none()
    }

    /// The objective at ξ.
    pub fn value(&mut self, xi: &DVector<f64>) -> Result<f64> {
        self.value_and_gradient(xi).map(|evaluated| evaluated.value)
    }

    pub fn value_and_gradient(&mut self, xi: &DVector<f64>) -> Result<ValueAndGradient> {
        let context = self.context;
        let Some(device) = &mut self.device else { return Ok(self.evaluate_on_host(xi)) };
        if let Some(evaluated) = context.quadratic_from_sums_at_zero(xi) {
            return Ok(evaluated);
        }
        let point = &device.to_working.forward * xi;
        let Some(row_sums) = device.backend.row_sums() else { return Ok(self.evaluate_on_host(xi)) };
        let LossSums { gradient: mut sums, value, squares, curvature } =
            row_sums.loss_sums(point.as_slice())?;
        sums.extend([value, squares, curvature]);
        context.cluster().reduce(&mut sums, Reduction::Sum);
        let d = xi.len();
        let gradient = device.to_working.forward.tr_mul(&DVector::from_column_slice(&sums[..d]));
        // The balanced columns have a mean square of 1, so this is about the size of each one's terms.
        let scatter = DVector::repeat(d, sums[d + 1].sqrt());
        let epsilon = device.float.epsilon();
        Ok(context.objective.add_regularizer(xi, (sums[d], gradient, sums[d + 2]), scatter, epsilon))
    }

    /// [`ValueAndGradient::scatter`], which a device's [`value_and_gradient`](Self::value_and_gradient) only estimates.
    pub fn scatter(&mut self, xi: &DVector<f64>) -> Result<DVector<f64>> {
        Ok(match self.products_on_device(xi, RowWeights::SquaredSlope)? {
            Some((products, device)) => {
                let forward = &device.to_working.forward;
                (products * forward).component_mul(forward).row_sum_tr().map(|square| square.max(0.0).sqrt())
            }
            None => self.evaluate_on_host(xi).scatter,
        })
    }

    /// See [`Context::factor`].
    pub fn factor(
        &mut self,
        xi: &DVector<f64>,
        weights: RowWeights,
        cost: Option<&mut Cost>,
    ) -> Result<Option<Factor>> {
        let context = self.context;
        if context.is_first_factor(xi, weights) {
            return Ok(context.factor(xi, weights, cost));
        }
        if let Some((mut hessian, device)) = self.products_on_device(xi, weights)?
            && let Some(first) = context.first_factor()
        {
            context.objective.add_ridge(&mut hessian, Some(&device.to_working));
            let (objective, epsilon) = (&context.objective, device.float.epsilon());
            if let Some(factor) = Factor::from_working(objective, hessian, &device.to_working, first, epsilon)
            {
                context.charge_factor(cost, Some(&factor));
                return Ok(Some(factor));
            }
        }
        // That includes a Hessian that has overflowed on the device and may not in f64.
        let (evaluated, factor) = Factor::with_gradient(&context.objective, xi, weights);
        context.charge_factor(cost, factor.as_ref());
        self.last = Some((xi.clone(), evaluated));
        Ok(factor)
    }

    fn evaluate_on_host(&mut self, xi: &DVector<f64>) -> ValueAndGradient {
        if xi.iter().all(|&t| t == 0.0) {
            return self.context.value_and_gradient_at_zero().clone();
        }
        let last = self.last.take().filter(|(point, _)| point == xi);
        self.last
            .insert(last.unwrap_or_else(|| (xi.clone(), self.context.objective.value_and_gradient(xi))))
            .1
            .clone()
    }

    /// Σ w·aaᵀ over all ranks in working coordinates, if a device can sum it.
    fn products_on_device(
        &mut self,
        xi: &DVector<f64>,
        weights: RowWeights,
    ) -> Result<Option<(DMatrix<f64>, &OnDevice<'a>)>> {
        let Some(device) = &mut self.device else { return Ok(None) };
        let point = &device.to_working.forward * xi;
        let sum = |row_sums: &mut dyn RowSums| row_sums.hessian(point.as_slice(), weights);
        let Some(mut products) = device.backend.row_sums().map(sum).transpose()? else { return Ok(None) };
        self.context.cluster().reduce(products.as_mut_slice(), Reduction::Sum);
        Ok(Some((products, device)))
    }
}
