//! Running the binary, and the public data with its expected values.

use std::path::{Path, PathBuf};
use std::process::{Command, Output};

use serde_json::Value;

pub fn druid(args: &str) -> Command {
    let mut command = Command::new(env!("CARGO_BIN_EXE_druid"));
    command.args(args.split_whitespace()).env_remove("NODEVICE_SELECT");
    command
}

pub fn text(bytes: &[u8]) -> String {
    String::from_utf8_lossy(bytes).into_owned()
}

/// The exit status and the JSON of a finished `solve --json`.
pub fn parse(output: Output) -> (i32, Value) {
    let json = serde_json::from_slice(&output.stdout);
    (output.status.code().unwrap(), json.unwrap_or_else(|error| panic!("{error}: {}", text(&output.stderr))))
}

/// Runs a command that must succeed, and returns its JSON.
pub fn solved(command: &mut Command) -> Value {
    let (status, json) = parse(command.arg("--json").output().unwrap());
    assert_eq!(status, 0, "{command:?}: {json}");
    json
}

/// The JSON of a successful run, and the agents that it saves.
pub fn solved_agents(command: &mut Command) -> (Value, Vec<Vec<f64>>) {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("agents.csv");
    (solved(command.arg("--save-agents").arg(&path)), read_agents(&path))
}

pub fn read_agents(path: &Path) -> Vec<Vec<f64>> {
    let row = |line: &str| line.split(',').skip(1).map(|cell| cell.parse().unwrap()).collect();
    std::fs::read_to_string(path).unwrap().lines().skip(1).map(row).collect()
}

/// Checks that a command is refused with exit status 2 and one line that contains `cause`.
pub fn assert_refused(command: &mut Command, cause: &str) {
    let output = command.output().unwrap();
    let message = text(&output.stderr);
    assert_eq!(output.status.code(), Some(2), "{command:?}: {message}");
    assert!(message.contains(cause) && message.lines().count() == 1, "{command:?}: {message}");
    assert!(output.stdout.is_empty(), "{command:?}");
}

/// Whether to run on the gpu backend. With no adapter that fails, unless the user has opted out.
pub fn with_gpu() -> bool {
    std::env::var_os("DRUID_SKIP_GPU").is_none_or(|skip| skip != "1")
}

/// Whether to run f64 on the gpu backend, which some adapters lack.
pub fn with_gpu_f64() -> bool {
    with_gpu() && druid_solver::adapters().first().is_none_or(|adapter| adapter.f64)
}

/// Every backend's options in f64.
pub fn f64_backends() -> Vec<&'static str> {
    let gpu = with_gpu_f64().then_some("--backend gpu --precision f64");
    ["--backend reference", "--backend cpu"].into_iter().chain(gpu).collect()
}

pub fn f32_backends() -> Vec<&'static str> {
    let gpu = with_gpu().then_some("--backend gpu --precision f32");
    ["--backend cpu --precision f32"].into_iter().chain(gpu).collect()
}

pub fn shared(path: &str) -> PathBuf {
    Path::new(&std::env::var_os("DRUID_TEST_DATA").expect("DRUID_TEST_DATA is not set")).join(path)
}

/// `druid` with a command, a file of `tests/inputs/hard` and options.
pub fn on_hard_data(command: &str, file_and_options: &str) -> Command {
    let mut command = druid(&format!("{command} {file_and_options}"));
    command.current_dir(Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/inputs/hard"));
    command
}

pub fn expected(file: &str) -> Value {
    serde_json::from_slice(&std::fs::read(shared("expected").join(file)).unwrap()).unwrap()
}

pub fn numbers(list: &Value) -> Vec<f64> {
    list.as_array().unwrap().iter().map(|number| number.as_f64().unwrap()).collect()
}

pub fn words(list: &Value) -> String {
    list.as_array().unwrap().iter().map(|word| word.as_str().unwrap()).collect::<Vec<_>>().join(" ")
}

/// The coefficients of a result or a case, then its intercept if any.
pub fn point(json: &Value) -> Vec<f64> {
    numbers(&json["x"]).into_iter().chain(json["intercept"].as_f64()).collect()
}

/// √(mean over agents of ‖xᵢ − x*‖²) / ‖x*‖.
pub fn distance(agents: &[Vec<f64>], optimum: &[f64]) -> f64 {
    assert!(!agents.is_empty() && agents.iter().all(|agent| agent.len() == optimum.len()));
    let squares: f64 =
        agents.iter().flat_map(|agent| agent.iter().zip(optimum)).map(|(x, best)| (x - best).powi(2)).sum();
    (squares / agents.len() as f64 / optimum.iter().map(|x| x * x).sum::<f64>()).sqrt()
}

/// The largest difference between two runs' iterates, relative to the largest of them.
pub fn difference(found: &[Vec<f64>], expected: &[Vec<f64>]) -> f64 {
    let (found, expected) = (found.concat(), expected.concat());
    assert!(found.len() == expected.len() && found.iter().all(|x| x.is_finite()));
    let largest = found.iter().zip(&expected).fold(0.0, |worst: f64, (a, b)| worst.max((a - b).abs()));
    largest / expected.iter().fold(0.0, |size: f64, x| size.max(x.abs()))
}

/// A named problem on public data, with its known optimum.
pub struct Case {
    pub name: String,
    pub json: Value,
}

impl Case {
    pub fn all() -> Vec<Self> {
        let cases = expected("optima.json");
        cases
            .as_object()
            .unwrap()
            .iter()
            .map(|(name, json)| Self { name: name.clone(), json: json.clone() })
            .collect()
    }

    pub fn named(name: &str) -> Self {
        Self::all().into_iter().find(|case| case.name == name).unwrap()
    }

    /// `druid solve` on this case, on the 20-agent graph unless `options` name another.
    pub fn command(&self, options: &str) -> Command {
        let mut command = druid("solve");
        command
            .arg(shared(self.json["data"].as_str().unwrap()))
            .args(words(&self.json["args"]).split_whitespace());
        command.arg("--graph").arg(shared("data/graphs/random-20.edges")).args(options.split_whitespace());
        command
    }

    /// The JSON of a successful run, and the true distance of its agents.
    pub fn run(&self, options: &str) -> (Value, f64) {
        let (json, agents) = solved_agents(&mut self.command(options));
        (json, distance(&agents, &point(&self.json)))
    }
}
