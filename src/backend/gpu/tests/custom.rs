//! A user's own loss, and what the backend refuses.

use super::{backend, most_precise};
use crate::backend::fixture::Case;
use crate::float::Float;
use crate::method::Method;
use crate::{CustomLoss, CustomProx, Layout, Loss, Regularizer};

/// Logistic loss by way of the logarithm, with this text for its WGSL.
pub(super) struct Softplus(pub Option<&'static str>);

/// Its helper has the name of one of the kernels' own.
pub(super) const SOFTPLUS: &str = "
    fn scale(z: real) -> real { return real_log(1.0 + real_exp(z)); }
    fn loss_derivatives(z: real, y: real) -> vec2<real> {
        let p = real_exp(z - scale(z));
        return vec2(p - y, p * (1.0 - p));
    }";

impl CustomLoss for Softplus {
    fn name(&self) -> &str {
        "softplus"
    }

    fn value(&self, z: f64, y: f64) -> f64 {
        Loss::Logistic.value(z, y)
    }

    fn derivatives(&self, z: f64, y: f64) -> (f64, f64) {
        Loss::Logistic.derivatives(z, y)
    }

    fn wgsl(&self) -> Option<&str> {
        self.0
    }
}

fn with_loss(wgsl: Option<&'static str>) -> Case {
    Case { loss: Loss::custom(Softplus(wgsl)), ..Case::new(Method::Newton, 3, 9) }
}

#[test]
fn a_custom_loss_runs_from_its_wgsl() {
    let Some(single) = backend(Float::F32, Layout::Split) else { return };
    let precise = [Layout::Thread, Layout::Team].into_iter().filter_map(most_precise);
    for (mut gpu, tolerance) in precise.chain([(single, 1e-4)]) {
        let (error, part) = with_loss(Some(SOFTPLUS)).build().unwrap().compare(&mut gpu, 5).unwrap();
        assert!(error < tolerance, "{part}: {error}");
    }
}

#[test]
fn a_custom_loss_bounds_its_curvature_on_the_device() {
    let Some((mut gpu, tolerance)) = most_precise(Layout::Auto) else { return };
    let case = Case { method: Method::Gradient, revised: true, ..with_loss(Some(SOFTPLUS)) };
    let (error, part) = case.build().unwrap().compare(&mut gpu, 3).unwrap();
    assert!(error < tolerance, "{part}: {error}");
}

#[test]
fn a_loop_that_the_driver_cuts_short_never_gives_a_wrong_result() {
    let wgsl = "
        fn loss_derivatives(z: real, y: real) -> vec2<real> {
            var steps = 0u;
            for (var n = bitcast<u32>(f32(z)); steps < 70000u; n = 5u * n + 1u) { steps += n & 1u; }
            let p = real(steps) / 70000.0 / (1.0 + real_exp(-z));
            return vec2(p - y, p * (1.0 - p));
        }";
    let Some(mut gpu) = backend(Float::F32, Layout::Thread) else { return };
    match with_loss(Some(wgsl)).build().unwrap().compare(&mut gpu, 2) {
        Ok((error, part)) => assert!(error < 1e-4, "{part}: {error}"),
        Err(error) => assert!(error.to_string().contains("cut a long loop short"), "{error}"),
    }
}

struct Identity;

impl CustomProx for Identity {
    fn name(&self) -> &str {
        "identity"
    }

    fn value(&self, _: &[f64]) -> f64 {
        0.0
    }

    fn prox(&self, _: &mut [f64], _: f64) {}
}

#[test]
fn what_the_kernels_cannot_do_is_refused_with_its_cause() {
    let custom = Case { regularizer: Regularizer::custom(Identity), ..Case::new(Method::Newton, 3, 9) };
    let refusals = [
        (with_loss(None), "\"softplus\" has no WGSL"),
        (with_loss(Some("fn loss_derivatives(z: real, y: real) -> vec2<real> { return slope; }")), "slope"),
        (with_loss(Some("fn misnamed() {}")), "loss_derivatives"),
        (custom, "\"identity\" cannot run on the gpu"),
        (Case::new(Method::Newton, 17, 9), "up to 16 coefficients"),
        (Case::new(Method::Gradient, 1001, 3), "up to 1000 coefficients"),
    ];
    for (case, cause) in refusals {
        let Some(mut gpu) = backend(Float::F32, Layout::Thread) else { return };
        let message = gpu.load(&case.build().unwrap().job()).map(drop).unwrap_err().to_string();
        assert!(message.contains(cause) && !message.contains('\n'), "{message}");
        super::device().unwrap().healthy().unwrap();
    }
}
