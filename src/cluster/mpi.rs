//! The transport over a real MPI library.

use std::mem::ManuallyDrop;
use std::sync::Mutex;
use std::time::{Duration, Instant};

use mpi::collective::SystemOperation;
use mpi::datatype::PartitionMut;
use mpi::environment::Universe;
use mpi::request::{Request, StaticScope};
use mpi::topology::SimpleCommunicator;
use mpi::traits::{Communicator, Destination, Root, Source};
use mpi::{Count, Threading};

use super::transport::{Reduction, Transport};
use crate::backend::Halo;
use crate::network::Peer;
use crate::{Error, Result};

const HALO_TAG: i32 = 1;
const FAILURE_TAG: i32 = 2;
/// How long a failed rank waits to hear whether the others have failed too.
const GRACE: Duration = Duration::from_secs(2);

pub(super) struct Mpi {
    /// Dropping it waits for all ranks, which would turn a panic on one of them into a hang.
    universe: Mutex<Option<ManuallyDrop<Universe>>>,
    rank_on_host: usize,
    ranks_on_host: usize,
}

fn world() -> SimpleCommunicator {
    SimpleCommunicator::world()
}

impl Mpi {
    pub fn start() -> Result<Self> {
        // The solver's loop runs on a thread of its pool, but only one thread ever calls at a time.
        let started = mpi::initialize_with_threading(Threading::Serialized);
        let (universe, level) =
            started.ok_or_else(|| Error::Cluster("MPI has been started already".into()))?;
        if level < Threading::Serialized {
            return Err(Error::Cluster("this MPI library lacks MPI_THREAD_SERIALIZED".into()));
        }
        let host = world().split_shared(world().rank());
        Ok(Self {
            universe: Mutex::new(Some(ManuallyDrop::new(universe))),
            rank_on_host: host.rank() as usize,
            ranks_on_host: host.size() as usize,
        })
    }

    /// Tells every other rank of this one's failure, and returns those that do the same in time.
    fn fellow_failures(&self) -> Vec<i32> {
        let world = world();
        let others = (0..world.size()).filter(|&rank| rank != world.rank());
        let notices: Vec<_> = others
            .map(|rank| world.process_at_rank(rank).immediate_send_with_tag(StaticScope, &0u8, FAILURE_TAG))
            .collect();
        let (deadline, mut failed) = (Instant::now() + GRACE, Vec::new());
        while failed.len() < notices.len() && Instant::now() < deadline {
            match world.any_process().immediate_matched_probe_with_tag(FAILURE_TAG) {
                Some((message, _)) => failed.push(message.matched_receive::<u8>().1.source_rank()),
                None => std::thread::sleep(Duration::from_millis(1)),
            }
        }
        if failed.len() == notices.len() {
            notices.into_iter().for_each(Request::wait_without_status);
        } else {
            // A rank that is still at work will never take its notice.
            std::mem::forget(notices);
        }
        failed
    }
}

impl Transport for Mpi {
    fn rank(&self) -> usize {
        world().rank() as usize
    }

    fn ranks(&self) -> usize {
        world().size() as usize
    }

    fn rank_on_host(&self) -> usize {
        self.rank_on_host
    }

    fn ranks_on_host(&self) -> usize {
        self.ranks_on_host
    }

    // An all-reduce need not round alike on every rank, and ranks that then decide differently hang.
    fn reduce(&self, values: &mut [f64], how: Reduction) {
        let world = world();
        let root = world.process_at_rank(0);
        let operation = match how {
            Reduction::Sum => SystemOperation::sum(),
            Reduction::Max => SystemOperation::max(),
        };
        if world.rank() == 0 {
            let own = values.to_vec();
            root.reduce_into_root(&own[..], values, operation);
        } else {
            root.reduce_into(values, operation);
        }
        root.broadcast_into(values);
    }

    fn gather(&self, values: &[f64]) -> Vec<f64> {
        let world = world();
        let (root, count) = (world.process_at_rank(0), values.len() as Count);
        if world.rank() != 0 {
            root.gather_into(&count);
            root.gather_varcount_into(values);
            return Vec::new();
        }
        let mut counts: Vec<Count> = vec![0; self.ranks()];
        root.gather_into_root(&count, &mut counts[..]);
        let starts: Vec<Count> =
            counts.iter().scan(0, |sum, count| Some(std::mem::replace(sum, *sum + count))).collect();
        let mut all = vec![0.0; counts.iter().sum::<Count>() as usize];
        root.gather_varcount_into_root(values, &mut PartitionMut::new(&mut all[..], counts, starts));
        all
    }

    fn halo(&self, peers: &[Peer], longest_message: usize) -> Box<dyn Halo> {
        let buffer = |agents: usize| vec![0.0; agents * longest_message];
        Box::new(Exchange {
            outgoing: buffer(peers.iter().map(|peer| peer.send.len()).sum()),
            incoming: buffer(peers.iter().map(|peer| peer.ghosts.len()).sum()),
            requests: Vec::with_capacity(2 * peers.len()),
            peers: peers.to_vec(),
            message_len: 0,
        })
    }

    fn fail(&self, status: i32, report: &mut dyn FnMut()) {
        let failed = self.fellow_failures();
        let speaks = failed.iter().all(|&rank| rank > world().rank());
        if speaks {
            report();
        }
        if failed.len() + 1 == self.ranks() {
            return self.finish();
        }
        if !speaks {
            // The rank that speaks may have failed later, and must not be ended before it has.
            std::thread::sleep(2 * GRACE);
        }
        world().abort(status)
    }

    fn finish(&self) {
        drop(
            self.universe.lock().ok().and_then(|mut universe| universe.take()).map(ManuallyDrop::into_inner),
        );
    }
}

/// One message each way with every neighbouring rank, in flight between `send` and `receive`.
struct Exchange {
    peers: Vec<Peer>,
    /// That of the last exchange.
    message_len: usize,
    outgoing: Vec<f64>,
    incoming: Vec<f64>,
    requests: Vec<Request<'static, [f64]>>,
}

impl Halo for Exchange {
    fn send(&mut self, boundary: &[f64], message_len: usize) -> Result<()> {
        self.receive()?;
        self.message_len = message_len;
        let world = world();
        // SAFETY: the requests must outlive this call, which the crate's scopes cannot express. The
        // buffers are never resized, are not touched again until `receive` has completed every
        // request, and are leaked if `self` is dropped before that.
        #[allow(unsafe_code)]
        let (mut outgoing, mut incoming): (&'static mut [f64], &'static mut [f64]) = unsafe {
            (
                &mut *std::ptr::from_mut(&mut self.outgoing[..]),
                &mut *std::ptr::from_mut(&mut self.incoming[..]),
            )
        };
        for peer in &self.peers {
            let (sent, received);
            (sent, outgoing) = outgoing.split_at_mut(peer.send.len() * message_len);
            (received, incoming) = incoming.split_at_mut(peer.ghosts.len() * message_len);
            for (slot, &agent) in sent.chunks_exact_mut(message_len).zip(&peer.send) {
                slot.copy_from_slice(&boundary[agent as usize * message_len..][..message_len]);
            }
            let process = world.process_at_rank(peer.rank as i32);
            self.requests.push(process.immediate_receive_into_with_tag(StaticScope, received, HALO_TAG));
            self.requests.push(process.immediate_send_with_tag(StaticScope, &*sent, HALO_TAG));
        }
        Ok(())
    }

    fn receive(&mut self) -> Result<&[f64]> {
        self.requests.drain(..).for_each(Request::wait_without_status);
        let ghosts: usize = self.peers.iter().map(|peer| peer.ghosts.len()).sum();
        Ok(&self.incoming[..ghosts * self.message_len])
    }
}

impl Drop for Exchange {
    // Only a failure drops an exchange in flight, and waiting for it could then hang.
    fn drop(&mut self) {
        if !self.requests.is_empty() {
            use std::mem::{forget, take};
            forget((take(&mut self.requests), take(&mut self.outgoing), take(&mut self.incoming)));
        }
    }
}
