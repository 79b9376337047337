//! Loads the problem and the network that the options describe.

mod args;
mod in_memory;
mod owners;
mod source;

use std::borrow::Cow;
use std::path::Path;

use crate::io::{EdgeList, Schema};
use crate::{
    Cluster, Dataset, Error, Graph, JobSize, Loss, Partition, Problem, Result, Settings, Share, Topology,
};

pub use self::args::JobArgs;
use self::args::{Dealing, is_stdin};
pub use self::in_memory::InMemory;
use self::source::Source;
use crate::frontend::watcher::Stages;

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
    /// The name of what is predicted. Synthetic data has none.
    pub target: Option<String>,
    /// The probability that each agent wakes, if they came from memory.
    pub rates: Option<Vec<f64>>,
    pub notes: Vec<String>,
}

impl Job {
    /// All agents' names, unless they only have their numbers.
    #[cfg(feature = "python")]
    pub fn agent_names(&self) -> Option<Vec<String>> {
        let names = || (0..self.graph.agents()).map(|agent| self.agent_name(agent));
        let are_numbers = names().enumerate().all(|(agent, name)| name == agent.to_string());
        (!are_numbers).then(|| names().map(Cow::into_owned).collect())
    }

    /// An agent's name in the owner column or the graph, or else its number.
    pub fn agent_name(&self, agent: usize) -> Cow<'_, str> {
        self.names.as_ref().map_or_else(|| self.graph.name(agent), |names| names[agent].as_str().into())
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

    /// Reads or makes whatever is not in memory. `settings` serve to refuse a job that cannot fit.
    pub fn load(
        &self,
        in_memory: InMemory,
        cluster: &Cluster,
        settings: &Settings,
        stages: &dyn Stages,
    ) -> Result<Job> {
        let InMemory { data, target, test, owners, rows_of_agents, graph, rates } = in_memory;
        let mut notes = Vec::new();
        let spec = self.graph.as_deref().filter(|_| self.graph_file().is_none());
        let topology: Option<Topology> = spec.map(|spec| spec.to_string_lossy().parse()).transpose()?;
        if self.directed && self.graph.is_none() && graph.is_none() {
            return Err(Error::Invalid("`directed` needs `graph=ring`, exponential or a file".into()));
        }
        self.check_test_file(cluster)?;
        let graph_source = if graph.is_some() { "the graph" } else { "the graph file" };
        let given_graph = self.read_graph(graph, cluster, stages, &mut notes)?;
        let mut source = Source::open(self, data, cluster, stages, &mut notes)?;
        let test = self.read_test(&source, stages, &mut notes)?.or(test);

        let (partition, names) = match (&self.partition, source.take_owners().or(owners)) {
            _ if let Some(rows) = &rows_of_agents => (owners::in_turn(rows), None),
            (Dealing::Rule(rule), _) => (rule.clone(), None),
            (Dealing::Column(column), Some(owners)) => {
                owners::resolve(column, &owners, given_graph.as_ref())?
            }
            (Dealing::Column(column), None) => {
                return Err(Error::Invalid(format!(
                    "`partition=column:{column}` needs a data file with that column"
                )));
            }
        };
        let agents = self.count_agents([
            given_graph.as_ref().map(|graph| (graph.agents(), graph_source)),
            names.as_ref().map(|names| (names.len(), "the owner column")),
            rows_of_agents.map(|rows| (rows.len(), "the data")),
        ])?;

        let topology = topology.unwrap_or_else(|| Topology::default_for(agents));
        let edges = given_graph
            .as_ref()
            .map_or_else(|| topology.expected_edges(agents), |graph| graph.edges() as f64);
        let size = JobSize::new(agents, edges, source.rows_to_load(agents), source.features())
            .non_zeros(source.non_zeros_to_load(agents))
            .cluster(cluster);
        size.loss(self.loss.as_ref().unwrap_or(&Loss::Squares)).check(settings)?;
        stages.begin(if matches!(source, Source::Synthetic(_)) {
            "drawing the graph and the data"
        } else {
            "making the network"
        });
        // Some families of graphs are drawn by one thread, which leaves the others for the data.
        let generate = || match self.directed {
            true => topology.generate_directed(agents),
            false => topology.generate(agents, self.seed),
        };
        let (graph, drawn) =
            rayon::join(|| given_graph.map_or_else(generate, Ok), || source.draw(cluster, agents));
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
        let target = schema.as_ref().map(Schema::target).or(target);
        Ok(Job { problem, graph, partition, share, rows, names, schema, target, rates, notes })
    }

    /// The number of agents, on which the option and all that implies one have to agree.
    fn count_agents(&self, implied: [Option<(usize, &str)>; 3]) -> Result<usize> {
        let mut implied = implied.into_iter().flatten();
        let (agents, claim) = match self.agents {
            Some(0) => return Err(Error::Invalid("`agents` must be at least 1".into())),
            Some(given) => (given, format!("`agents` is {given}")),
            None if let Some((found, what)) = implied.next() => (found, format!("{what} has {found} agents")),
            None => return Ok(DEFAULT_AGENTS),
        };
        match implied.find(|&(found, _)| found != agents) {
            Some((found, what)) => Err(Error::Invalid(format!("{claim}, but {what} has {found} agents"))),
            None => Ok(agents),
        }
    }

    /// Refuses `--test` where it cannot work, before anything is read.
    fn check_test_file(&self, cluster: &Cluster) -> Result<()> {
        let Some(path) = self.test.as_deref() else { return Ok(()) };
        let is_pipe = is_stdin(path) || path.metadata().is_ok_and(|file| !file.is_file() && !file.is_dir());
        let cause = if self.data.is_none() {
            "`test` needs a data file to fit the model on"
        } else if is_pipe && cluster.ranks() > 1 {
            "every rank reads the test file, so it cannot be a pipe"
        } else if is_stdin(path) && self.inputs().into_iter().filter(|input| is_stdin(input)).count() > 1 {
            "only one input can come from standard input; give `test` a file"
        } else {
            return Ok(());
        };
        Err(Error::Invalid(cause.into()))
    }

    fn read_test(
        &self,
        source: &Source,
        stages: &dyn Stages,
        notes: &mut Vec<String>,
    ) -> Result<Option<Dataset>> {
        let Some((path, training)) = self.test.as_deref().zip(source.schema()) else { return Ok(None) };
        let file = self.table.reader().bytes_read(stages.begin_reading(path)).read_test(path, training)?;
        notes.extend(file.notes);
        Ok(Some(file.dataset))
    }

    fn read_graph(
        &self,
        in_memory: Option<EdgeList>,
        cluster: &Cluster,
        stages: &dyn Stages,
        notes: &mut Vec<String>,
    ) -> Result<Option<Graph>> {
        let Some(path) = self.graph_file() else {
            self.refuse_graph_file_options(in_memory.is_some())?;
            let Some(edges) = in_memory else { return Ok(None) };
            let assembled = self.graph_reader().assemble(edges)?;
            notes.extend(assembled.notes);
            return Ok(Some(assembled.graph));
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
