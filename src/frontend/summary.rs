//! A finished run as text for people and as JSON for scripts.

use crate::io::text::{count, terminal_safe};
use crate::{Anchor, Criterion, Method, Penalty, Solution, TestScore};
use serde_json::{Value, json};

use super::job::Job;
use super::number::number;
use super::options::ScheduleArgs;
use super::spelling::Spelling;
use super::{coefficients, parameters};

pub struct Summary {
    pub job: Job,
    pub solution: Solution,
    /// The method's name, or that of the user's program.
    pub method: String,
    pub schedule: ScheduleArgs,
    pub seed: u64,
    pub ranks: usize,
}

impl Summary {
    pub fn notes(&self) -> impl Iterator<Item = &String> {
        self.job.notes.iter().chain(&self.solution.notes)
    }

    pub fn json(&self, spelling: &Spelling) -> Value {
        let (solution, data) = (&self.solution, self.job.problem.data());
        json!({
            "status": solution.status,
            "rounds": solution.rounds,
            "estimate": solution.estimate,
            "criterion": solution.criterion,
            "estimated_error": solution.estimated_error,
            "consensus_error": solution.consensus_error,
            "x": solution.x,
            "intercept": solution.intercept,
            "objective": solution.objective,
            "test": solution.test,
            "agent_test": solution.agent_test,
            "target": self.job.target,
            "names": data.names(),
            "loss": solution.loss.to_string(),
            "positive_class": solution.positive_class,
            "regularizer": self.job.problem.regularizer.to_string(),
            "rows": self.job.rows,
            "features": data.features(),
            "agents": self.job.graph.agents(),
            "edges": self.job.graph.edges(),
            "directed": self.job.graph.is_directed(),
            "seed": self.seed,
            "method": self.method,
            "variant": self.variant(),
            "parameters": solution.parameters,
            "backend": solution.backend,
            "adapter": solution.describe_adapter(),
            "precision": solution.precision,
            "storage": solution.storage,
            "hessian_precision": solution.hessian_precision,
            "precision_changed_at": solution.precision_changed_at,
            "ranks": self.ranks,
            "communication": solution.communication,
            "gradient_evaluations": solution.gradient_evaluations,
            "seconds": solution.seconds,
            "notes": self.notes().map(|note| spelling.apply(note)).collect::<Vec<_>>(),
        })
    }

    /// `all_coefficients` says where those of a wide model can be had.
    pub fn text(&self, spelling: &Spelling, all_coefficients: &str) -> String {
        let (solution, graph, seconds) = (&self.solution, &self.job.graph, self.solution.seconds);
        let (sent, wide) = (solution.communication, solution.communication.network_wide);
        let positive = solution.positive_class.as_ref().map(|class| format!(" (positive class {class})"));
        let result = [("status", self.status()), ("objective", number(solution.objective, 12))];
        let lines = [
            (
                "problem",
                format!(
                    "{} loss{}, regularizer {}; {}, {}",
                    solution.loss,
                    positive.unwrap_or_default(),
                    self.job.problem.regularizer,
                    count(self.job.rows, "row"),
                    count(solution.x.len(), "feature")
                ),
            ),
            (
                "network",
                format!(
                    "{}, {}{}",
                    count(graph.agents(), "agent"),
                    count(graph.edges(), if graph.is_directed() { "arc" } else { "edge" }),
                    self.schedule()
                ),
            ),
            ("method", self.method()),
            ("parameters", parameters::list(&solution.parameters, |value| number(value, 4))),
            ("backend", self.backend()),
            (
                "messages",
                format!(
                    "{} with neighbours, {}{} floats in {} bits; network-wide, {} floats more",
                    count(sent.exchanges as usize, "exchange"),
                    if sent.estimated { "about " } else { "" },
                    sent.floats_sent,
                    sent.bits_sent,
                    [wide.penalty, wide.spectrum, wide.stopping]
                        .iter()
                        .map(|cost| u128::from(cost.floats_sent))
                        .sum::<u128>()
                ),
            ),
            (
                "seconds",
                format!(
                    "{:.3} set-up, {:.3} iterating ({:.3} in rounds)",
                    seconds.setup, seconds.iterate, seconds.rounds
                ),
            ),
        ];
        let notes = self.notes().map(|note| ("note", spelling.apply(note)));
        let facts = result
            .into_iter()
            .chain(self.test_scores())
            .chain(self.job.target.clone().map(|name| ("target", name)))
            .chain(lines.into_iter().filter(|(_, text)| !text.is_empty()))
            .chain(notes)
            .map(|(name, text)| format!("{name:<12}{}\n", terminal_safe(&text)));
        facts.collect::<String>() + "\n" + &coefficients::list(&self.job, solution, all_coefficients)
    }

    fn status(&self) -> String {
        let solution = &self.solution;
        let measure = match solution.criterion {
            Criterion::AbsoluteDistance => "absolute distance",
            Criterion::ObjectiveGap => "objective gap at most",
            _ => "distance",
        };
        let estimate = solution.estimate.map(|estimate| format!(", estimated {measure} {estimate:.1e}"));
        // The tolerance applies to that, so a run that is near in distance can still have fallen short.
        let is_larger = |error: &f64| !solution.status.is_success() && solution.estimate < Some(*error);
        let error = solution.estimated_error.filter(is_larger).map(|error| format!(" and error {error:.1e}"));
        format!(
            "{} after {}{}{}",
            solution.status,
            count(solution.rounds as usize, "round"),
            estimate.unwrap_or_default(),
            error.unwrap_or_default()
        )
    }

    /// Those of the agents come first, since no agent need hold the result.
    fn test_scores(&self) -> Vec<(&'static str, String)> {
        let (Some(agents), Some(result)) = (self.solution.agent_test, self.solution.test) else {
            return Vec::new();
        };
        let whose = match self.job.graph.agents() {
            all if all > agents.agents => format!("{} evenly spaced agents of {all}", agents.agents),
            all => count(all, "agent"),
        };
        vec![
            ("agent test", format!("{}, the mean of {whose}", test_score(&agents.mean))),
            (
                "",
                format!(
                    "{} at worst; consensus error {:.1e}",
                    test_score(&agents.worst),
                    self.solution.consensus_error
                ),
            ),
            ("test", format!("{} on {}", test_score(&result), count(result.rows, "row"))),
        ]
    }

    fn variant(&self) -> &'static str {
        let parameters = &self.solution.parameters;
        match (parameters.penalty, parameters.anchor) {
            _ if self.solution.method == Method::Custom => "custom",
            (None, _) => "baseline",
            (Some(Penalty::Local), _) => "local",
            (Some(Penalty::Curvature | Penalty::Diagonal), Some(Anchor::All)) => "default",
            (Some(Penalty::Scalar), Some(Anchor::Agent(_))) if parameters.relaxation == Some(1.0) => "paper",
            _ => "mixed",
        }
    }

    fn method(&self) -> String {
        let (method, parameters) = (self.solution.method, &self.solution.parameters);
        match parameters.penalty.zip(parameters.anchor) {
            Some((Penalty::Local, _)) => {
                format!("DRUID {method}, local variant: a penalty that needs only neighbours")
            }
            Some((penalty, anchor)) => {
                format!("DRUID {method}, {} variant: {penalty} penalty, anchor {anchor}", self.variant())
            }
            None if method == Method::Custom => format!("{}, a method of your own", self.method),
            None => format!("{method}, a baseline"),
        }
    }

    fn schedule(&self) -> String {
        let schedule = &self.schedule;
        let mut text = String::new();
        if self.job.rates.is_some() {
            text += &format!("; a rate for each agent, dual update by {}", schedule.dual_update);
        } else if schedule.active.parse() != Ok(1.0) {
            text += &format!("; active {}, dual update by {}", schedule.active, schedule.dual_update);
        }
        if schedule.link_failure > 0.0 {
            text += &format!("; link failure {}", schedule.link_failure);
        }
        text
    }

    fn backend(&self) -> String {
        let ranks = if self.ranks > 1 { format!(", {} ranks", self.ranks) } else { String::new() };
        self.solution.describe_backend() + &ranks
    }
}

fn test_score(score: &TestScore) -> String {
    let measures = [("accuracy", score.accuracy), ("rmse", score.rmse), ("mean loss", Some(score.loss))];
    let known = measures.iter().filter_map(|&(name, value)| Some(format!("{name} {}", number(value?, 6))));
    known.collect::<Vec<_>>().join(", ")
}
