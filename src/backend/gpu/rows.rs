//! A shard's rows on the device.

use std::ops::Range;

use wgpu::Buffer;

use super::binder::Binder;
use super::buffers::STORAGE;
use super::pack::rows::{LIST_BYTES, RowLayout};
use super::records::RecordLayout;
use super::row_lists::RowLists;
use crate::Result;
use crate::backend::Job;
use crate::float::Float;
use crate::problem::Rows;

/// The rows that a thread sums in one go, unless a row has more features than that.
const RUN: usize = 256;
/// The most parts of a list. One thread adds up their sums.
const MOST_PARTS: usize = 4096;
/// The idle slots that are cheaper than another dispatch.
const SPARE_SLOTS: usize = 1024;

/// Some agents of a shard, counted within it, and the blocks that hold all their rows.
pub(super) struct Parcel {
    pub agents: Range<usize>,
    pub blocks: Vec<RowBlock>,
}

/// Rows in one binding.
pub(super) struct RowBlock {
    /// The rows in working coordinates, from number `offset` on.
    pub working: Buffer,
    pub offset: usize,
    /// The same records in [`Job::first_basis`], if there is one.
    pub first: Option<Buffer>,
    pub records: RecordLayout,
    pub count: usize,
    pub lanes: usize,
    /// The agents with rows here, counted within the shard, and their [lists](RowLayout::list).
    pub agents: Range<usize>,
    pub lists: Buffer,
    pub spans: Vec<Span>,
}

/// Consecutive agents of a block whose lists are alike enough to be cut into equally many parts.
pub(super) struct Span {
    pub agents: Range<usize>,
    pub longest: usize,
}

impl Span {
    /// The parts of each list, for rows of `d` features.
    pub fn parts(&self, d: usize) -> usize {
        self.longest.div_ceil(RUN.max(d)).clamp(1, MOST_PARTS)
    }

    /// The agents whose lists together make a thread's run.
    pub fn group(&self, d: usize) -> usize {
        (RUN.max(d) / self.longest.max(1)).max(1)
    }
}

impl RowBlock {
    /// Packs and uploads rows that lie in the job's [uploaded basis](uploaded_rows). Their place is `working`, from
    /// number `offset` on. If the job has a first basis they go to a buffer of their own, and their place has yet to be
    /// filled from that.
    pub fn upload(
        Binder { device, config, .. }: &Binder,
        job: &Job<'_>,
        (layout, first_of_shard): (&RowLayout<'_>, usize),
        (working, offset): (Buffer, usize),
    ) -> Result<Self> {
        let bytes = config.bytes(layout.records.len(layout.count));
        let first = job.first_basis.map(|_| device.allocate(STORAGE, bytes)).transpose()?;
        let (place, pieces) =
            (first.as_ref().map_or((&working, offset), |first| (first, 0)), layout.pieces());
        let lengths: Vec<usize> = pieces.iter().map(|piece| piece.records * layout.records.width).collect();
        match config.float {
            Float::F32 => device.write_parts(place, &lengths, |at, block, out| {
                layout.pack(&pieces[at], block, out, |x| x as f32)
            }),
            Float::F64 => device
                .write_parts(place, &lengths, |at, block, out| layout.pack(&pieces[at], block, out, |x| x)),
        }?;
        let lists = device.allocate(STORAGE, layout.agents.len() * LIST_BYTES)?;
        device.write_each((&lists, 0), layout.agents.len(), |place| layout.list(place))?;

        let agents = layout.agents.start - first_of_shard..layout.agents.end - first_of_shard;
        let longest = RowLists::of(job.rows, layout.agents.clone()).longest;
        let spans = match longest {
            // All lists have one part.
            ..=RUN => vec![Span { agents: agents.clone(), longest }],
            _ => {
                spans((0..agents.len()).map(|place| layout.list(place)[1] as usize), agents.start, job.dim())
            }
        };
        Ok(Self {
            lists,
            spans,
            records: layout.records,
            count: layout.count,
            lanes: layout.lanes,
            working,
            offset,
            first,
            agents,
        })
    }
}

/// The job's rows in the basis in which they cross to the device.
pub(super) fn uploaded_rows<'a>(job: &Job<'a>) -> Rows<'a> {
    Rows { basis: job.first_basis.unwrap_or(job.rows.basis), ..job.rows }
}

/// Cuts the agents from `first` on so that the long lists' parts at most double the slots.
fn spans(lengths: impl Iterator<Item = usize>, first: usize, d: usize) -> Vec<Span> {
    let (mut spans, mut needed): (Vec<Span>, usize) = (Vec::new(), 0);
    for (agent, longest) in (first..).zip(lengths) {
        let alone = Span { agents: agent..agent + 1, longest };
        needed += alone.parts(d);
        let joined = |last: &Span| Span {
            agents: last.agents.start..agent + 1,
            longest: last.longest.max(alone.longest),
        };
        match spans.last_mut().map(|last| (joined(last), last)) {
            Some((joined, last)) if joined.agents.len() * joined.parts(d) <= 2 * needed + SPARE_SLOTS => {
                *last = joined
            }
            _ => {
                needed = alone.parts(d);
                spans.push(alone);
            }
        }
    }
    spans
}
