//! Gradients, solves and compression for one shard's agents.

use super::maps::{DeviceMap, Vectors};
use super::product::DeviceMatrix;
use crate::Result;
use crate::backend::Job;
use crate::backend::gpu::binder::Binder;
use crate::backend::gpu::buffers::{STORAGE, UNIFORM};
use crate::backend::gpu::config::KernelConfig;
use crate::backend::gpu::declaration::{Declaration, Kind, Per};
use crate::backend::gpu::dispatch::Dispatch;
use crate::backend::gpu::kernels::{Kernel, SparseKernel};
use crate::backend::gpu::named::NamedBuffers;
use crate::backend::gpu::pack::rows::LIST_BYTES;
use crate::backend::gpu::store::Shard;
use crate::backend::gpu::uniforms::{Piece, SparseOperands, Task};
use crate::method::Round;
use crate::method::program::Compressor;
use crate::problem::SparseRows;

/// The numbers in `krylov.wgsl`'s `Progress`.
const PROGRESS: usize = 3;

pub(in crate::backend::gpu) fn declare(config: &KernelConfig) -> Vec<Declaration> {
    let (d, solves) = (config.dim, usize::from(config.workload.uses_hessians()));
    let reals = |name, per, count| Declaration::new(name, Kind::Shard).per(per, config.bytes(count));
    let draws = usize::from(config.workload.batch().is_some());
    vec![
        // The agents' slots.
        reals("work", Per::Agent, config.slot()),
        // In the rows' coordinates: what the rows are multiplied by, and the sum over them. The columns that an agent
        // lacks stay at zero there.
        reals("mapped points", Per::Agent, d),
        reals("sums", Per::Agent, d),
        reals("margins", Per::Row, 1),
        reals("slopes", Per::Row, 1),
        reals("curvatures", Per::Row, solves),
        Declaration::new("times_drawn", Kind::Shard).per(Per::Row, draws * size_of::<u32>()),
        reals("progress", Per::Agent, solves * PROGRESS),
        reals("residuals", Per::Agent, solves * d),
        reals("search", Per::Agent, solves * d),
        // The products of those with the Hessians, in working coordinates.
        Declaration::new("images", Kind::Packed).per(Per::Agent, config.bytes(solves * d)),
        Declaration::new("rows", Kind::Packed).per(Per::Row, config.bytes(2)),
        Declaration::new("lists", Kind::Packed).per(Per::Agent, LIST_BYTES),
        // By rows and by columns. Each row is a piece, and at worst each entry is a piece of its column.
        Declaration::new("matrices", Kind::Blocks)
            .per(Per::Row, size_of::<Piece>())
            .per(Per::Entry, 2 * (size_of::<u32>() + config.bytes(1)) + size_of::<Piece>()),
    ]
}

/// All agents' rows make one block-diagonal matrix, in which an agent's columns start at its multiple of d.
pub(in crate::backend::gpu) struct SparseShard {
    task: Task,
    rows: usize,
    by_rows: DeviceMatrix,
    by_columns: DeviceMatrix,
    into_rows: DeviceMap,
    out_of_rows: DeviceMap,
    /// The shard's, and those that were packed here.
    buffers: NamedBuffers,
}

impl SparseShard {
    pub fn upload(binder: &Binder, job: &Job<'_>, shard: &Shard) -> Result<Self> {
        let (Binder { device, config, .. }, d, agents) = (binder, job.dim(), shard.agents.clone());
        let slots = job.rows.slots_of_all(agents.clone());
        let SparseRows { mut matrix, offsets, targets, .. } = SparseRows::read(job.rows, slots.clone());
        let (mut lists, mut of_rows) = (Vec::new(), Vec::new());
        for (place, own) in agents.clone().map(|agent| job.rows.slots_of(agent)).enumerate() {
            let own = own.start - slots.start..own.end - slots.start;
            let entries = matrix.starts[own.start]..matrix.starts[own.end];
            matrix.columns[entries].iter_mut().for_each(|column| *column += (place * d) as u32);
            lists.push([own.start as u32, own.len() as u32]);
            let scale = config.workload.batch().map_or(1.0, |batch| own.len() as f64 / f64::from(batch));
            of_rows.extend(targets[own].iter().flat_map(|&target| [target, scale]));
        }

        let (vectors, solves) = (agents.len() * d, usize::from(config.workload.uses_hessians()));
        let mut ridge = if let Round::Program(round) = job.round { round.ridge.clone() } else { Vec::new() };
        ridge.resize(solves * d, 0.0);
        let [into_rows, out_of_rows] = DeviceMap::pair(binder, job.rows.basis, &offsets)?;
        let images = match out_of_rows.is_identity() {
            true => shard.buffers["sums"].clone(),
            false => device.allocate(STORAGE, config.bytes(solves * vectors))?,
        };
        let packed = NamedBuffers::of(&[
            ("rows", &device.upload_reals(STORAGE, config.float, &of_rows)?),
            ("lists", &device.upload(STORAGE, &lists)?),
            ("ridge", &device.upload_reals(STORAGE, config.float, &ridge)?),
            ("images", &images),
        ]);
        Ok(Self {
            task: shard.task,
            rows: slots.len(),
            by_rows: DeviceMatrix::upload(binder, &matrix)?,
            by_columns: DeviceMatrix::upload(binder, &matrix.transposed(vectors))?,
            into_rows,
            out_of_rows,
            // A program's kernels find the agents' numbers among the edges.
            buffers: shard.buffers.and(&packed).with_part("edges", &shard.edges[0].1.words, 0),
        })
    }

    /// The gradients at `points`. If it `keeps_curvatures`, later solves are with the Hessians there.
    pub fn gradient(
        &self,
        binder: &mut Binder,
        points: Vectors<'_>,
        keeps_curvatures: bool,
    ) -> Result<Vec<Dispatch>> {
        let (config, agents) = (binder.config, self.task.count as usize);
        let [mapped, margins, slopes, sums, work] =
            ["mapped points", "margins", "slopes", "sums", "work"].map(|name| &self.buffers[name]);
        let mut dispatches = vec![self.into_rows.bind(binder, self.task, points, (mapped, config.dim))?];
        dispatches.extend(self.by_rows.bind(binder, [mapped, margins], None)?);
        let operands = SparseOperands { choice: keeps_curvatures.into(), ..SparseOperands::default() };
        if config.workload.batch().is_some() {
            dispatches.push(self.bind(binder, (SparseKernel::Draw, agents), operands)?);
        }
        dispatches.push(self.bind(binder, (SparseKernel::Weigh, self.rows), operands)?);
        dispatches.extend(self.by_columns.bind(binder, [slopes, sums], None)?);
        let sums = Vectors { buffer: sums, start: 0, stride: config.dim };
        dispatches.push(self.out_of_rows.bind(binder, self.task, sums, (work, config.slot()))?);
        Ok(dispatches)
    }

    /// Solves for the right side and the shift in each slot.
    pub fn solve(&self, binder: &mut Binder) -> Result<Dispatch> {
        let (d, is_mapped, mut step) = (binder.config.dim, !self.into_rows.is_identity(), Vec::new());
        let [mapped, search, slopes, curvatures, sums, images] =
            ["mapped points", "search", "slopes", "curvatures", "sums", "images"]
                .map(|name| &self.buffers[name]);
        let vectors = |buffer| Vectors { buffer, start: 0, stride: d };
        if is_mapped {
            step.push(self.into_rows.bind(binder, self.task, vectors(search), (mapped, d))?);
        }
        step.extend(self.by_rows.bind(
            binder,
            [if is_mapped { mapped } else { search }, slopes],
            Some(curvatures),
        )?);
        step.extend(self.by_columns.bind(binder, [slopes, sums], None)?);
        if is_mapped {
            step.push(self.out_of_rows.bind(binder, self.task, vectors(sums), (images, d))?);
        }
        step.push(self.over_agents(binder, SparseKernel::SolveStep)?);
        Ok(Dispatch { solve_step: step, ..self.over_agents(binder, SparseKernel::SolveStart)? })
    }

    /// L-BFGS's direction for the h in each slot.
    pub fn secant_direction(&self, binder: &mut Binder) -> Result<Dispatch> {
        self.over_agents(binder, SparseKernel::Lbfgs)
    }

    /// Compresses the vector in each slot.
    pub fn compress(&self, binder: &mut Binder, compressor: Compressor) -> Result<Dispatch> {
        let (choice, agents) = (compressor.is_unbiased.into(), self.task.count as usize);
        let operands = SparseOperands { choice, number: compressor.number, ..SparseOperands::default() };
        self.bind(binder, (SparseKernel::Compress, agents), operands)
    }

    fn over_agents(&self, binder: &mut Binder, kernel: SparseKernel) -> Result<Dispatch> {
        self.bind(binder, (kernel, self.task.count as usize), SparseOperands::default())
    }

    fn bind(
        &self,
        binder: &mut Binder,
        (kernel, items): (SparseKernel, usize),
        operands: SparseOperands,
    ) -> Result<Dispatch> {
        let buffers = self.buffers.clone().with("operands", &binder.device.upload(UNIFORM, &[operands])?);
        binder.bind(Kernel::Sparse(kernel), items, Task { count: items as u32, ..self.task }, &buffers)
    }
}
