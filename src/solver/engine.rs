//! Which backend runs the rounds, and in which precision.

use std::ops::Range;

use super::baseline;
use super::context::Context;
use super::settings::{Backend as Kind, Precision};
use crate::backend::gpu::{self, Device};
use crate::backend::reference::Reference;
use crate::backend::{Backend, Float, Halo, Method, cpu};
use crate::problem::{Loss, Regularizer};
use crate::{Error, Result};

/// The multiply-adds a round from which a GPU is expected to repay its dispatches and its start.
const GPU_WORK: f64 = 2e7;

pub(super) struct Engine {
    pub backend: Box<dyn Backend>,
    /// Never `Auto`.
    pub kind: Kind,
    pub float: Float,
    pub device: Option<Device>,
    halo: Option<Box<dyn Halo>>,
}

impl Engine {
    /// `promoted` says that a resumed run had already left f32 behind.
    pub fn choose(context: &Context<'_>, promoted: bool, notes: &mut Vec<String>) -> Result<Self> {
        let settings = context.settings;
        let float = if settings.precision == Precision::F64 { Float::F64 } else { Float::F32 };
        let open = |software_ok: bool| {
            let device =
                Device::open(settings.adapter.as_deref(), software_ok, context.cluster().rank_on_host())?;
            Self::gpu(context, device, float)
        };
        let engine = match settings.backend {
            Kind::Reference => {
                Self::new(context, Box::<Reference>::default(), Kind::Reference, Float::F64, None)
            }
            Kind::Gpu => open(true)?,
            Kind::Auto if settings.adapter.is_some() => open(true)?,
            Kind::Auto if gains_from_gpu(context) => {
                let opened = open(false);
                // Ranks have to agree, or they would not change precision together.
                match (context.cluster().any(opened.is_err()), opened) {
                    (false, Ok(engine)) => engine,
                    (_, Err(error)) if gpu::adapters().iter().any(|adapter| !adapter.software) => {
                        notes.push(format!("the GPU is not used: {error}"));
                        Self::cpu(context)?
                    }
                    _ => Self::cpu(context)?,
                }
            }
            _ => Self::cpu(context)?,
        };
        if promoted && engine.can_promote(context) { engine.promoted(context) } else { Ok(engine) }
    }

    pub fn cpu(context: &Context<'_>) -> Result<Self> {
        let float = if context.settings.precision == Precision::F32 { Float::F32 } else { Float::F64 };
        let backend = match context.settings.method.is_baseline() {
            true => baseline::backend(context),
            false => cpu::backend(float),
        };
        Ok(Self::new(context, backend, Kind::Cpu, float, None))
    }

    fn gpu(context: &Context<'_>, device: Device, float: Float) -> Result<Self> {
        if let Some(obstacle) = obstacle(context) {
            return Err(Error::Invalid(format!("{obstacle} cannot run on the gpu backend")));
        }
        gpu::supports(&context.shape())?;
        let backend = Box::new(device.backend(float, context.settings.layout)?);
        Ok(Self::new(context, backend, Kind::Gpu, float, Some(device)))
    }

    fn new(
        context: &Context<'_>,
        backend: Box<dyn Backend>,
        kind: Kind,
        float: Float,
        device: Option<Device>,
    ) -> Self {
        let halo = context.cluster().halo(&context.objective.share.peers, context.dim());
        Self { backend, kind, float, device, halo }
    }

    pub fn can_promote(&self, context: &Context<'_>) -> bool {
        self.float == Float::F32 && context.settings.precision == Precision::Auto
    }

    /// The engine that goes on in f64: on the same device if it can, else the cpu backend.
    pub fn promoted(&self, context: &Context<'_>) -> Result<Self> {
        let on_device = self.device.clone().and_then(|device| Self::gpu(context, device, Float::F64).ok());
        on_device.map_or_else(|| Self::cpu(context), Ok)
    }

    /// Whether a failure of the device is survived. A rank cannot go back in time on its own.
    pub fn can_fall_back(&self, context: &Context<'_>) -> bool {
        self.kind == Kind::Gpu && context.settings.backend == Kind::Auto && context.cluster().ranks() == 1
    }

    pub fn advance(&mut self, rounds: Range<u32>) -> Result<()> {
        self.backend.advance(rounds, self.halo.as_mut().map(|halo| &mut **halo as &mut dyn Halo))
    }
}

/// The part of the job that has no kernel.
fn obstacle(context: &Context<'_>) -> Option<&'static str> {
    match (&context.objective.loss, &context.objective.problem.regularizer) {
        _ if context.settings.method.is_baseline() => Some("a baseline"),
        (Loss::Custom(loss), _) if loss.wgsl().is_none() => Some("a custom loss without WGSL"),
        (_, Regularizer::Custom(_)) => Some("a custom prox"),
        _ => None,
    }
}

/// The same on every rank.
fn gains_from_gpu(context: &Context<'_>) -> bool {
    let (d, agents) = (context.dim() as f64, context.agents() as f64);
    let rows = context.objective.share.all_rows as f64;
    let local = match context.settings.method {
        _ if context.objective.loss.is_quadratic() => 2.0 * agents * d * d,
        Method::Newton => rows * d * (d + 4.0) / 2.0 + agents * d * d * d / 6.0,
        _ => 2.0 * rows * d,
    };
    let work = (local + 2.0 * context.graph.edges() as f64 * d) / context.cluster().ranks() as f64;
    obstacle(context).is_none() && work >= GPU_WORK
}
