//! Where a job's rows come from. A rank of a cluster run loads only its own.

use std::path::Path;

use crate::io::{DataFile, DataReader, Schema, Survey};
use crate::{Cluster, Dataset, Error, Graph, Partition, Result, Share, Synthetic};

use super::args::{Dealing, JobArgs, is_stdin};
use crate::frontend::watcher::Stages;

pub(super) enum Source<'a> {
    Synthetic(Synthetic),
    /// Synthetic and drawn whole, or handed over by the front end.
    InMemory(Dataset),
    /// Read whole.
    File(Box<DataFile>),
    /// Looked through, with no row kept yet.
    Surveyed(Box<(DataReader, Survey)>, &'a Path),
}

impl<'a> Source<'a> {
    pub fn open(
        args: &'a JobArgs,
        in_memory: Option<Dataset>,
        cluster: &Cluster,
        stages: &dyn Stages,
        notes: &mut Vec<String>,
    ) -> Result<Self> {
        if let Some(data) = in_memory {
            return match args.table.first_given() {
                Some(option) => Err(Error::Invalid(format!("{option} is for reading a data file"))),
                None if args.synthetic.is_some() => {
                    Err(Error::Invalid("`synthetic` makes data, so it cannot be used with any".into()))
                }
                None => Ok(Self::InMemory(data)),
            };
        }
        let Some(path) = args.data.as_deref() else {
            if let Some(option) = args.table.first_given() {
                return Err(Error::Invalid(format!(
                    "{option} needs a data file; size synthetic data with `synthetic=RxD`"
                )));
            }
            let mut synthetic =
                args.synthetic.clone().unwrap_or_else(|| Synthetic::new(50, 10)).seed(args.seed);
            if let Some(loss) = &args.loss {
                synthetic = synthetic.loss(loss);
            }
            return Ok(Self::Synthetic(synthetic));
        };
        let mut reader = args.table.reader().intercept(args.intercept).bytes_read(stages.begin_reading(path));
        if let Dealing::Column(name) = &args.partition {
            reader = reader.owner_column(name);
        }
        if cluster.ranks() == 1 {
            let mut file = reader.read(path)?;
            notes.append(&mut file.notes);
            return Ok(Self::File(Box::new(file)));
        }
        if is_stdin(path) {
            return Err(Error::Invalid(
                "every rank reads the data, so it cannot come from standard input".into(),
            ));
        }
        let mut survey = reader.survey(path)?;
        notes.append(&mut survey.notes);
        Ok(Self::Surveyed(Box::new((reader, survey)), path))
    }

    /// Each row's value in the owner column.
    pub fn take_owners(&mut self) -> Option<Vec<String>> {
        match self {
            Self::Synthetic(_) | Self::InMemory(_) => None,
            Self::File(file) => file.owners.take(),
            Self::Surveyed(surveyed, _) => surveyed.1.owners.take(),
        }
    }

    /// What a test file has to match.
    pub fn schema(&self) -> Option<&Schema> {
        match self {
            Self::Synthetic(_) | Self::InMemory(_) => None,
            Self::File(file) => Some(&file.schema),
            Self::Surveyed(surveyed, _) => Some(&surveyed.1.schema),
        }
    }

    pub fn features(&self) -> usize {
        match self {
            Self::Synthetic(synthetic) => synthetic.features(),
            Self::InMemory(data) => data.features(),
            Self::File(file) => file.dataset.features(),
            Self::Surveyed(surveyed, _) => surveyed.1.features,
        }
    }

    /// The rows that are not in memory yet. The solver checks its own copy of the others.
    pub fn rows_to_load(&self, agents: usize) -> f64 {
        match self {
            Self::Synthetic(synthetic) => synthetic.rows_per_agent() as f64 * agents as f64,
            Self::InMemory(_) | Self::File(_) => 0.0,
            Self::Surveyed(surveyed, _) => surveyed.1.targets.len() as f64,
        }
    }

    /// The entries of those rows that are not zero, at most.
    pub fn non_zeros_to_load(&self, agents: usize) -> f64 {
        let counted = if let Self::Surveyed(surveyed, _) = self { surveyed.1.non_zeros } else { None };
        counted.map_or(self.rows_to_load(agents) * self.features() as f64, |count| count as f64)
    }

    /// Draws synthetic data, unless which rows to draw depends on the graph.
    pub fn draw(self, cluster: &Cluster, agents: usize) -> Result<Self> {
        match self {
            Self::Synthetic(synthetic) if cluster.ranks() == 1 => {
                synthetic.generate(agents).map(Self::InMemory)
            }
            other => Ok(other),
        }
    }

    /// This process's rows, the number of rows in all, and its share if there are other ranks.
    pub fn load(
        self,
        cluster: &Cluster,
        graph: &Graph,
        (partition, seed): (&Partition, u64),
        stages: &dyn Stages,
    ) -> Result<(Dataset, usize, Option<Share>)> {
        let share_of = |targets: &[f64]| {
            Share::new(cluster, graph, targets, partition, seed).map(|share| (share, targets.len()))
        };
        let whole = |data: Dataset| {
            let rows = data.rows();
            (data, rows, None)
        };
        Ok(match self {
            Self::File(file) => whole(file.dataset),
            Self::InMemory(data) => whole(data),
            Self::Synthetic(synthetic) => {
                let (share, rows) = share_of(&synthetic.generate_targets(graph.agents())?)?;
                (synthetic.generate_rows(share.rows().unwrap_or_default())?, rows, Some(share))
            }
            Self::Surveyed(surveyed, path) => {
                let (reader, survey) = *surveyed;
                let (share, rows) = share_of(&survey.targets)?;
                let reader = reader.bytes_read(stages.begin_reading(path));
                (reader.read_where(path, &survey, share.rows().unwrap_or_default())?, rows, Some(share))
            }
        })
    }
}
