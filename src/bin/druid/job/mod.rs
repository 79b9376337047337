//! Loads the problem and the network that the options describe.

mod args;
mod owners;
mod source;

use std::path::Path;

use druid_solver::io::Schema;
use druid_solver::{
    Cluster, Dataset, Error, Graph, JobSize, Loss, Partition, Problem, Result, Settings, Share, Topology,
};

pub use self::args::JobArgs;
use self::args::{Dealing, is_stdin};
use self::source::Source;
use crate::stages::Stages;

const DEFAULT_AGENTS: usize = 20;

/// A problem and its network, ready to solve.
pub struct Job {
    pub problem: Problem,
    pub graph: Graph,
    pub partition: Partition,
    /// This rank's part, in a cluster run.
    pub share: Option<Share>,
    /// The rows on all ranks.
    pub rows: usize,
    /// The agents' names, if an owner column gave them.
    pub names: Option<Vec<String>>,
    /// Which columns of the data file were read, if there is one.
    pub schema: Option<Schema>,
    pub notes: Vec<String>,
}

impl Job {
    /// The name of what is predicted. Synthetic data has none.
    pub fn target(&self) -> Option<String> {
        self.schema.as_ref().map(Schema::target)
    }
}

impl JobArgs {
    /// The files that the job reads.
    pub fn inputs(&self) -> Vec<&Path> {
        self.data.as_deref().into_iter().chain(self.test.as_deref()).chain(self.graph_file()).collect()
    }

    fn graph_file(&self) -> Option<&Path> {
        self.graph.as_deref().filter(|graph| !graph.to_str().is_some_and(Topology::is_spec))
    }

    /// Reads or makes the data and the graph. `settings` serve to refuse a job that cannot fit.
    pub fn load(&self, cluster: &Cluster, settings: &Settings, stages: &Stages) -> Result<Job> {
        let mut notes = Vec::new();
        let spec = self.graph.as_deref().filter(|_| self.graph_file().is_none());
        let topology: Option<Topology> = spec.map(|spec| spec.to_string_lossy().parse()).transpose()?;
        if self.directed && self.graph.is_none() {
            return Err(Error::Invalid("--directed needs --graph ring, exponential or a file".into()));
        }
        self.check_test_file(cluster)?;
        let from_file = self.read_graph(cluster, stages, &mut notes)?;
        let mut source = Source::open(self, cluster, stages, &mut notes)?;
        let test = self.read_test(&source, stages, &mut notes)?;

        let (partition, names) = match (&self.partition, source.take_owners()) {
            (Dealing::Rule(rule), _) => (rule.clone(), None),
            (Dealing::Column(column), Some(owners)) => owners::resolve(column, &owners, from_file.as_ref())?,
            (Dealing::Column(column), None) => {
                return Err(Error::Invalid(format!(
                    "--partition column:{column} needs a data file with that column"
                )));
            }
        };
        let implied = from_file.as_ref().map(|graph| (graph.agents(), "the graph file"));
        let agents =
            match (self.agents, implied.or(names.as_ref().map(|names| (names.len(), "the owner column")))) {
                (Some(0), _) => return Err(Error::Invalid("--agents must be at least 1".into())),
                (Some(given), Some((found, what))) if given != found => {
                    return Err(Error::Invalid(format!(
                        "--agents is {given}, but {what} has {found} agents"
                    )));
                }
                (given, found) => given.or(found.map(|(agents, _)| agents)).unwrap_or(DEFAULT_AGENTS),
            };

        let topology = topology.unwrap_or_else(|| Topology::default_for(agents));
        let edges =
            from_file.as_ref().map_or_else(|| topology.expected_edges(agents), |graph| graph.edges() as f64);
        let size = JobSize::new(agents, edges, source.rows_to_load(agents), source.features())
            .non_zeros(source.non_zeros_to_load(agents))
            .cluster(cluster);
        size.loss(self.loss.as_ref().unwrap_or(&Loss::Squares)).check(settings)?;
        stages.begin(if self.data.is_none() {
            "drawing the graph and the data"
        } else {
            "making the network"
        });
        // Much of drawing a graph is serial, which leaves threads for the data.
        let generate = || match self.directed {
            true => topology.generate_directed(agents),
            false => topology.generate(agents, self.seed),
        };
        let (graph, drawn) =
            rayon::join(|| from_file.map_or_else(generate, Ok), || source.draw(cluster, agents));
        let (graph, source) = (graph?, drawn?);

        let schema = source.schema().cloned();
        let (data, rows, share) = source.load(cluster, &graph, (&partition, self.seed), stages)?;
        let mut problem = Problem::new(data).regularizer(self.reg.clone());
        problem = problem.intercept(self.intercept).standardize(self.standardize);
        if let Some(loss) = &self.loss {
            problem = problem.loss(loss.clone());
        }
        if let Some(test) = test {
            problem = problem.test_data(test);
        }
        Ok(Job { problem, graph, partition, share, rows, names, schema, notes })
    }

    /// Refuses `--test` where it cannot work, before anything is read.
    fn check_test_file(&self, cluster: &Cluster) -> Result<()> {
        let Some(path) = self.test.as_deref() else { return Ok(()) };
        let is_pipe = is_stdin(path) || path.metadata().is_ok_and(|file| !file.is_file() && !file.is_dir());
        let cause = if self.data.is_none() {
            "--test needs a data file to fit the model on"
        } else if is_pipe && cluster.ranks() > 1 {
            "every rank reads the test file, so it cannot be a pipe"
        } else if is_stdin(path) && self.inputs().into_iter().filter(|input| is_stdin(input)).count() > 1 {
            "only one input can come from standard input; give --test a file"
        } else {
            return Ok(());
        };
        Err(Error::Invalid(cause.into()))
    }

    fn read_test(
        &self,
        source: &Source,
        stages: &Stages,
        notes: &mut Vec<String>,
    ) -> Result<Option<Dataset>> {
        let Some((path, training)) = self.test.as_deref().zip(source.schema()) else { return Ok(None) };
        let file = self.table.reader().bytes_read(stages.begin_reading(path)).read_test(path, training)?;
        notes.extend(file.notes);
        Ok(Some(file.dataset))
    }

    fn read_graph(
        &self,
        cluster: &Cluster,
        stages: &Stages,
        notes: &mut Vec<String>,
    ) -> Result<Option<Graph>> {
        let Some(path) = self.graph_file() else {
            return self.refuse_graph_file_options().map(|()| None);
        };
        if is_stdin(path) && (cluster.ranks() > 1 || self.data.as_deref().is_some_and(is_stdin)) {
            return Err(Error::Invalid(
                "the graph cannot come from standard input here; give it as a file".into(),
            ));
        }
        // A bare word that names no file is likelier to be a mistyped topology.
        let text = path.to_string_lossy();
        if let Err(error) = text.parse::<Topology>()
            && !(path.exists()
                || is_stdin(path)
                || text.split(':').next().is_some_and(|name| name.contains(['/', '\\', '.'])))
        {
            return Err(Error::Invalid(format!("there is no file {text:?}, and {error}")));
        }
        stages.begin("reading the graph");
        let file = self.graph_reader().read(path)?;
        notes.extend(file.notes);
        Ok(Some(file.graph))
    }
}
