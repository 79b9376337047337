//! Finds out whether an MPI launcher started this process, and joins its job.

use crate::Cluster;

use super::console;
use super::status::BAD_INPUT;

/// The variables in which launchers give the number of ranks and this one's rank: Open MPI; MPICH
/// and Intel MPI; MVAPICH; and Slurm's `srun`, whose count, unlike `SLURM_NTASKS`, a batch script lacks.
const LAUNCHERS: [(&str, &str); 4] = [
    ("OMPI_COMM_WORLD_SIZE", "OMPI_COMM_WORLD_RANK"),
    ("PMI_SIZE", "PMI_RANK"),
    ("MV2_COMM_WORLD_SIZE", "MV2_COMM_WORLD_RANK"),
    ("SLURM_STEP_NUM_TASKS", "SLURM_PROCID"),
];

/// The cluster to run in, or the status to exit with once the reason has been printed.
pub fn join() -> Result<Cluster, u8> {
    let number = |name: &str| std::env::var(name).ok()?.parse::<usize>().ok();
    let launched =
        LAUNCHERS.iter().find_map(|(ranks, rank)| Some((number(ranks)?, number(rank).unwrap_or(0))));
    let (ranks, rank) = launched.unwrap_or((1, 0));
    start(ranks).map_err(|message| {
        if rank == 0 {
            console::error(&message);
        } else {
            // The launcher ends all ranks once one has failed, so rank 0 gets time to speak.
            std::thread::sleep(std::time::Duration::from_millis(500));
        }
        BAD_INPUT
    })
}

#[cfg(feature = "mpi")]
fn start(ranks: usize) -> Result<Cluster, String> {
    // Starting MPI takes a while, so a run without a launcher does not.
    if ranks <= 1 && std::env::var_os("PMIX_RANK").is_none() {
        return Ok(Cluster::default());
    }
    match Cluster::join().map_err(|error| error.to_string())? {
        cluster if cluster.ranks() >= ranks => Ok(cluster),
        cluster => Err(format!(
            "the launcher started {ranks} ranks, but MPI sees {}; use the launcher of the MPI that druid was built with",
            cluster.ranks()
        )),
    }
}

#[cfg(not(feature = "mpi"))]
fn start(ranks: usize) -> Result<Cluster, String> {
    if ranks <= 1 {
        return Ok(Cluster::default());
    }
    Err(format!("started as {ranks} ranks, but this build has no MPI support; build it with --features mpi"))
}
