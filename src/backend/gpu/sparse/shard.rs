//! Gradients, solves and compression for one shard's agents.

use std::ops::Range;

use wgpu::Buffer;

use super::maps::{DeviceMap, Vectors};
use super::product::DeviceMatrix;
use crate::Result;
use crate::backend::Job;
use crate::backend::gpu::binder::{Binder, Dispatch};
use crate::backend::gpu::buffers::{STORAGE, UNIFORM};
use crate::backend::gpu::kernels::{Kernel, SparseKernel};
use crate::backend::gpu::uniforms::{SparseOperands, Task};
use crate::method::Round;
use crate::method::druid::LBFGS_PAIRS;
use crate::method::program::Compressor;
use crate::problem::SparseRows;

/// The numbers in `krylov.wgsl`'s `Progress`.
const PROGRESS: usize = 3;

/// All agents' rows make one block-diagonal matrix, in which an agent's columns start at its multiple of d.
pub(in crate::backend::gpu) struct SparseShard {
    task: Task,
    rows: usize,
    by_rows: DeviceMatrix,
    by_columns: DeviceMatrix,
    into_rows: DeviceMap,
    out_of_rows: DeviceMap,
    /// The buffers that only kernels touch, each with its name in the shaders.
    named: Vec<(&'static str, Buffer)>,
    /// The agents' slots.
    pub work: Buffer,
    /// A vector for each agent in the rows' coordinates: what the rows are multiplied by, and the sum over them. The
    /// columns that an agent lacks stay at zero there.
    points: Buffer,
    sums: Buffer,
    /// A number for each row.
    margins: Buffer,
    slopes: Buffer,
    curvatures: Buffer,
    /// The search directions of the solves, and their products with the Hessians in working coordinates.
    search: Buffer,
    images: Buffer,
}

type Buffers<'a> = &'a [(&'a str, &'a Buffer)];

impl SparseShard {
    /// `task` is that of a kernel over all these agents.
    pub fn upload(binder: &Binder, job: &Job<'_>, agents: Range<usize>, task: Task) -> Result<Self> {
        let (Binder { device, config, .. }, d) = (binder, job.dim());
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

        let (reals, vectors) =
            (|count: usize| device.allocate(STORAGE, config.bytes(count)), agents.len() * d);
        let solved = usize::from(config.workload.uses_hessians());
        let mut ridge = if let Round::Program(round) = job.round { round.ridge.clone() } else { Vec::new() };
        ridge.resize(solved * d, 0.0);
        let [into_rows, out_of_rows] = DeviceMap::pair(binder, job.rows.basis, &offsets)?;
        let sums = reals(vectors)?;
        Ok(Self {
            task,
            rows: slots.len(),
            by_rows: DeviceMatrix::upload(binder, &matrix)?,
            by_columns: DeviceMatrix::upload(binder, &matrix.transposed(vectors))?,
            named: vec![
                ("rows", device.upload_reals(STORAGE, config.float, &of_rows)?),
                ("lists", device.upload(STORAGE, &lists)?),
                (
                    "times_drawn",
                    device.allocate(STORAGE, config.workload.batch().map_or(0, |_| 4 * slots.len()))?,
                ),
                ("ridge", device.upload_reals(STORAGE, config.float, &ridge)?),
                ("progress", reals(solved * PROGRESS * agents.len())?),
                ("residuals", reals(solved * vectors)?),
            ],
            work: reals(agents.len() * config.slot())?,
            points: reals(vectors)?,
            margins: reals(slots.len())?,
            slopes: reals(slots.len())?,
            curvatures: reals(solved * slots.len())?,
            search: reals(solved * vectors)?,
            images: if out_of_rows.is_identity() { sums.clone() } else { reals(solved * vectors)? },
            sums,
            into_rows,
            out_of_rows,
        })
    }

    /// The gradients at `points`. If it `keeps_curvatures`, later solves are with the Hessians there. `buffers` has
    /// the `edges` of a program that draws minibatches.
    pub fn gradient(
        &self,
        binder: &mut Binder,
        points: Vectors<'_>,
        keeps_curvatures: bool,
        buffers: Buffers<'_>,
    ) -> Result<Vec<Dispatch>> {
        let (config, agents) = (binder.config, self.task.count as usize);
        let mut dispatches =
            vec![self.into_rows.bind(binder, self.task, points, (&self.points, config.dim))?];
        dispatches.extend(self.by_rows.bind(binder, [&self.points, &self.margins], None)?);
        let operands = SparseOperands { choice: keeps_curvatures.into(), ..SparseOperands::default() };
        if let Some(batch) = config.workload.batch() {
            let bytes = size_of::<u32>() * agents * batch as usize;
            dispatches.push(self.bind(binder, (SparseKernel::Draw, agents), operands, buffers, bytes)?);
        }
        let bytes = config.bytes(5 * self.rows);
        dispatches.push(self.bind(binder, (SparseKernel::Weigh, self.rows), operands, &[], bytes)?);
        dispatches.extend(self.by_columns.bind(binder, [&self.slopes, &self.sums], None)?);
        let sums = Vectors { buffer: &self.sums, start: 0, stride: config.dim };
        dispatches.push(self.out_of_rows.bind(binder, self.task, sums, (&self.work, config.slot()))?);
        Ok(dispatches)
    }

    /// Solves for the right side and the shift in each slot. For DRUID, `buffers` has the `iterates` and the `tags`.
    pub fn solve(&self, binder: &mut Binder, buffers: Buffers<'_>) -> Result<Dispatch> {
        let (d, is_mapped, mut step) = (binder.config.dim, !self.into_rows.is_identity(), Vec::new());
        let [search, sums] = [&self.search, &self.sums].map(|buffer| Vectors { buffer, start: 0, stride: d });
        if is_mapped {
            step.push(self.into_rows.bind(binder, self.task, search, (&self.points, d))?);
        }
        let input = if is_mapped { &self.points } else { &self.search };
        step.extend(self.by_rows.bind(binder, [input, &self.slopes], Some(&self.curvatures))?);
        step.extend(self.by_columns.bind(binder, [&self.slopes, &self.sums], None)?);
        if is_mapped {
            step.push(self.out_of_rows.bind(binder, self.task, sums, (&self.images, d))?);
        }
        step.push(self.over_vectors(binder, SparseKernel::SolveStep, &[], 11)?);
        Ok(Dispatch { solve_step: step, ..self.over_vectors(binder, SparseKernel::SolveStart, buffers, 4)? })
    }

    /// L-BFGS's direction for the h in each slot. `buffers` has the agents' state and constants.
    pub fn secant_direction(&self, binder: &mut Binder, buffers: Buffers<'_>) -> Result<Dispatch> {
        self.over_vectors(binder, SparseKernel::Lbfgs, buffers, 12 * (LBFGS_PAIRS + 1))
    }

    /// Compresses the vector in each slot. `buffers` has the `edges`.
    pub fn compress(
        &self,
        binder: &mut Binder,
        compressor: Compressor,
        buffers: Buffers<'_>,
    ) -> Result<Dispatch> {
        let (choice, agents) = (compressor.is_unbiased.into(), self.task.count as usize);
        let operands = SparseOperands { choice, number: compressor.number, ..SparseOperands::default() };
        let bytes = binder.config.bytes(6 * agents * binder.config.dim);
        self.bind(binder, (SparseKernel::Compress, agents), operands, buffers, bytes)
    }

    /// A kernel that reads or writes this many `vectors` for each agent.
    fn over_vectors(
        &self,
        binder: &mut Binder,
        kernel: SparseKernel,
        buffers: Buffers<'_>,
        vectors: usize,
    ) -> Result<Dispatch> {
        let agents = self.task.count as usize;
        let bytes = binder.config.bytes(vectors * agents * binder.config.dim);
        self.bind(binder, (kernel, agents), SparseOperands::default(), buffers, bytes)
    }

    fn bind(
        &self,
        binder: &mut Binder,
        (kernel, items): (SparseKernel, usize),
        operands: SparseOperands,
        further: Buffers<'_>,
        bytes: usize,
    ) -> Result<Dispatch> {
        let operands = binder.device.upload(UNIFORM, &[operands])?;
        let mut buffers = vec![
            ("operands", &operands),
            ("work", &self.work),
            ("margins", &self.margins),
            ("slopes", &self.slopes),
            ("curvatures", &self.curvatures),
            ("search", &self.search),
            ("images", &self.images),
        ];
        buffers
            .extend(self.named.iter().map(|(name, buffer)| (*name, buffer)).chain(further.iter().copied()));
        binder.bind(Kernel::Sparse(kernel), items, Task { count: items as u32, ..self.task }, &buffers, bytes)
    }
}
