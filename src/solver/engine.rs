//! Which backend runs the rounds, and in which precision.

use std::ops::Range;

use super::context::Context;
use super::network_wide::Factor;
use super::settings::{Backend as Kind, Precision};
use super::summation::Summation;
use crate::backend::gpu::{self, Device, Gpu};
use crate::backend::{Backend, Halo, cpu, reference};
use crate::float::Float;
use crate::method::Penalty;
use crate::problem::{Basis, Loss, Regularizer};
use crate::{Error, Result};

pub(super) struct Engine {
    pub backend: Backend,
    /// Never `Auto`.
    pub kind: Kind,
    pub float: Float,
    pub device: Option<Device>,
    halo: Option<Box<dyn Halo>>,
}

impl Engine {
    /// The engine that the settings name. Where they leave the choice open it is the CPU's, which
    /// `choice.rs` may replace.
    pub fn named(context: &Context<'_>) -> Result<Self> {
        let settings = context.settings;
        if settings.backend == Kind::Reference {
            return Ok(Self::new(context, reference::backend(), Kind::Reference, Float::F64, None));
        }
        if settings.backend != Kind::Gpu && settings.adapter.is_none() {
            return Ok(Self::cpu(context));
        }
        let device = Device::open(settings.adapter.as_deref(), true, context.cluster().rank_on_host())?;
        let float = first_float_on_gpu(context, context.cluster().any(!device.adapter().f64));
        Self::gpu(context, device, float)
    }

    pub fn cpu(context: &Context<'_>) -> Self {
        let float = if context.settings.precision == Precision::F32 { Float::F32 } else { Float::F64 };
        Self::new(context, cpu::backend(float), Kind::Cpu, float, None)
    }

    pub fn gpu(context: &Context<'_>, device: Device, float: Float) -> Result<Self> {
        if let Some(obstacle) = obstacle(context) {
            return Err(Error::Invalid(format!("{obstacle} cannot run on the gpu backend")));
        }
        gpu::supports(&context.shape())?;
        let backend = Gpu::new(&device, float, context.settings.layout)?.backend();
        Ok(Self::new(context, backend, Kind::Gpu, float, Some(device)))
    }

    fn new(
        context: &Context<'_>,
        backend: Backend,
        kind: Kind,
        float: Float,
        device: Option<Device>,
    ) -> Self {
        let longest_message = context.properties().workload.longest_message(context.dim());
        let halo = context.cluster().halo(&context.objective.share.peers, longest_message);
        Self { backend, kind, float, device, halo }
    }

    pub fn can_promote(&self, context: &Context<'_>) -> bool {
        self.float == Float::F32 && context.settings.precision == Precision::Auto
    }

    /// Never `Auto`.
    pub fn precision(&self) -> Precision {
        if self.float == Float::F32 { Precision::F32 } else { Precision::F64 }
    }

    /// Where sums over rows are best taken while this engine has its rows in `basis`. The other backends'
    /// rows are on the host anyway, a custom loss has no WGSL for its value, and a pass over sparse rows is short.
    pub fn summation<'a>(&'a mut self, context: &'a Context<'a>, basis: &Basis) -> Result<Summation<'a>> {
        let runner = self.backend.runner()?;
        let is_for_host =
            matches!(context.objective.loss, Loss::Custom(_)) || context.representation.has_sparse_sums;
        Ok(match self.kind == Kind::Gpu && !is_for_host {
            true => Summation::on_device(context, runner, self.float, basis),
            false => Summation::beside(context, runner),
        })
    }

    /// Whether a failure of the device is survived. A rank cannot go back in time on its own.
    pub fn can_fall_back(&self, context: &Context<'_>) -> bool {
        self.kind == Kind::Gpu && context.settings.backend == Kind::Auto && context.cluster().ranks() == 1
    }

    /// A run that `is_checked` after these rounds says so.
    pub fn advance(&mut self, rounds: Range<u32>, is_checked: bool) -> Result<()> {
        let (runner, halo) =
            (self.backend.runner()?, self.halo.as_mut().map(|halo| &mut **halo as &mut dyn Halo));
        if is_checked { runner.advance_to_check(rounds, halo) } else { runner.advance(rounds, halo) }
    }
}

/// The precision in which a GPU starts. The local penalty does not whiten its rows, so f32 costs it the digits of their
/// condition number, and rounds that it spends stalled are lost. If those would leave too few, it starts in f64.
pub(super) fn first_float_on_gpu(context: &Context<'_>, lacks_f64: bool) -> Float {
    let settings = context.settings;
    let would_stall = || {
        let condition = context.at_zero().factor.as_ref().map_or(f64::INFINITY, Factor::scaled_condition);
        condition * Float::F32.epsilon() > settings.tolerance
    };
    match settings.precision {
        Precision::F64 => Float::F64,
        Precision::Auto if !lacks_f64 && context.properties().penalty == Penalty::Local && would_stall() => {
            Float::F64
        }
        _ => Float::F32,
    }
}

/// The part of the job that has no kernel.
pub(super) fn obstacle(context: &Context<'_>) -> Option<&'static str> {
    match (&context.objective.loss, &context.objective.problem.regularizer) {
        (Loss::Custom(loss), _) if loss.wgsl().is_none() => Some("a custom loss without WGSL"),
        (_, Regularizer::Custom(_)) => Some("a custom prox"),
        _ => None,
    }
}
