//! Turns the end of a run into a [`Solution`], with notes on whatever the user should know.

use super::advice::{blame_conditioning, suggest_local_penalty};
use super::agents;
use super::context::Context;
use super::run::{Ending, Run, Verdict};
use super::sample::Sample;
use super::settings::{Backend, Precision, Storage};
use super::solution::{Agents, Criterion, Seconds, Solution};
use crate::float::Float;
use crate::method::Penalty;
use crate::problem::{Loss, Regularizer, class_name};

/// Rounding error above this share of the tolerance is the likely cause of a stall.
const NOTABLE_ROUNDING: f64 = 0.1;

pub(super) fn solution(mut run: Run<'_>, ending: Ending, seconds: Seconds) -> Solution {
    let context = run.context;
    let (objective, settings) = (&context.objective, context.settings);
    let mut notes = std::mem::take(&mut run.notes);
    notes.extend(explain(&run, &ending));

    // The run's state leaves out the check that ended the run, so that a checkpoint can repeat it.
    let mut costs = run.state.costs;
    costs.stopping.count_sum(context.graph, Sample::width(context.dim()));
    if let Some((audit, _)) = &ending.audit {
        costs.stopping.add(audit.cost);
    }
    let mut x: Vec<f64> = objective.to_file(ending.sample.point()).iter().map(|x| x + 0.0).collect();
    let test = objective.problem.test_score(&objective.loss, objective.positive, &x);
    let intercept = objective.problem.intercept.then(|| x.pop()).flatten();
    let rough_hessians = run.job().allows_rough_hessians()
        && run.engine.kind == Backend::Cpu
        && run.engine.float == Float::F64;
    let trusted = ending.audit.as_ref().filter(|(audit, _)| audit.trusted && audit.unresolved.is_none());
    Solution {
        status: ending.status(settings.rounds.is_some()),
        rounds: run.state.round,
        x,
        intercept,
        objective: (ending.audit.as_ref())
            .map_or_else(|| objective.value(ending.sample.point()), |(audit, _)| audit.value),
        test,
        agent_test: agents::scores(context, &ending.iterates),
        consensus_error: agents::consensus_error(context, &ending.iterates),
        estimated_error: trusted.map(|(_, estimate)| estimate.error),
        estimate: trusted.map(|(_, estimate)| estimate.of_criterion),
        criterion: trusted.map_or(Criterion::Distance, |(audit, _)| audit.yardstick.criterion),
        loss: objective.loss.clone(),
        positive_class: objective.positive.map(|target| class_name(target, objective.problem.data.labels())),
        method: settings.options.method,
        parameters: run.state.controller.parameters(ending.largest_epsilon),
        backend: run.engine.kind,
        adapter: run.engine.device.as_ref().map(|device| device.adapter().clone()),
        precision: run.engine.precision(),
        storage: if run.job().is_sparse { Storage::Sparse } else { Storage::Dense },
        hessian_precision: rough_hessians.then_some(Precision::F32),
        precision_changed_at: run.state.promoted_at,
        communication: run.communication(costs),
        gradient_evaluations: run.gradient_evaluations(),
        seconds,
        notes,
        checkpoint_error: None,
        agents: Agents {
            cluster: context.cluster().clone(),
            ids: context.ids().to_vec(),
            iterates: ending.iterates,
        },
    }
}

/// The cause and the remedy.
fn why_unbounded(context: &Context<'_>) -> String {
    let (objective, problem) = (&context.objective, context.objective.problem);
    let cause = match objective.loss {
        Loss::Logistic => "the classes are separable, wholly or in part",
        _ if objective.share.targets.size == 0.0 => "every count is zero",
        _ => "some counts of zero can be fitted ever more closely",
    };
    let remedy = match &problem.regularizer {
        _ if objective.share.targets.size == 0.0 && problem.intercept => {
            "the intercept is never penalised and falls without end, so check the target".into()
        }
        Regularizer::None => "add a regularizer such as `reg=ridge:1`".into(),
        given => format!("{given} does not bound the coefficients, as a ridge or l1 term above zero would"),
    };
    format!("{cause}; {remedy}")
}

fn explain(run: &Run<'_>, ending: &Ending) -> Vec<String> {
    let (context, settings) = (run.context, run.context.settings);
    let audit = ending.audit.as_ref().map(|(audit, _)| audit);
    let mut notes: Vec<String> = Vec::new();
    match audit.filter(|audit| audit.trusted && audit.unresolved.is_none()).map(|audit| audit.yardstick.criterion) {
        Some(Criterion::AbsoluteDistance) => notes.push("the optimum is zero, so the distance is absolute".into()),
        Some(Criterion::ObjectiveGap) if context.representation.is_matrix_free => notes.push(
            "without a ridge term of some size, Hessian-vector products cannot show that the optimum is unique, so the \
             tolerance applies to the objective gap and the fit"
                .into(),
        ),
        Some(Criterion::ObjectiveGap) => {
            let are_dependent = context.at_zero().factor.as_ref().is_some_and(|it| !it.dependent.is_empty());
            let cause = if are_dependent { "the columns are dependent" } else { "too few rows have curvature there" };
            notes.push(format!("the optimum is not unique ({cause}), so the tolerance applies to the objective gap"));
        }
        _ => {}
    }
    if audit.is_some_and(|audit| audit.unbounded) {
        notes.push(format!("there is no finite optimum: {}", why_unbounded(context)));
    }
    let inexact = context.cluster().sum(run.inexact_proxes as f64);
    if inexact > 0.0 {
        notes.push(format!(
            "the prox stopped at its pivot limit {inexact} times, so those steps were not exact; the stopping \
             test does not rest on them"
        ));
    }
    let unsolved = context.cluster().sum(run.inexact_solves as f64);
    if unsolved > 0.0 {
        notes.push(format!(
            "conjugate gradients ran out of steps in {unsolved} of the agents' solves, so those were not exact; the \
             stopping test does not rest on them"
        ));
    }
    let rounding = audit.map_or(0.0, |audit| audit.rounding(context));
    let unresolved = audit.and_then(|audit| audit.unresolved);
    notes.extend(unresolved.map(|j| {
        format!(
            "{} agrees with a combination of the others to about 12 digits, but the rest would still lower the \
             objective, and f64 cannot fit it; leave it out, or centre a variable before taking its powers or products",
            context.objective.problem.describe_coefficient(j)
        )
    }));
    notes.extend(match ending.verdict {
        Verdict::BlownUp => {
            let otherwise = match run.engine.float {
                Float::F32 => "try `precision=f64`",
                Float::F64 => "try `standardize`, or a large `epsilon`",
            };
            Some(format!(
                "the iterates blew up; {}",
                context.properties().remedy_for_blow_up.unwrap_or(otherwise)
            ))
        }
        Verdict::Oscillating => Some(format!(
            "the iterates keep oscillating, with an objective above that at the start; {}",
            context
                .properties()
                .remedy_for_blow_up
                .unwrap_or("try a large `epsilon`, or the default variant")
        )),
        Verdict::Settled => context.properties().settling.as_ref().map(|settling| {
            let place = match &ending.audit {
                Some((audit, estimate)) if audit.trusted && audit.yardstick.is_unique() => {
                    format!("at a distance of {:.1e} from", estimate.of_criterion)
                }
                _ => "away from".into(),
            };
            format!("the agents have settled {place} the optimum: {}", settling.reason)
        }),
        Verdict::Stalled if unresolved.is_some() => None,
        Verdict::Stalled if run.engine.float == Float::F32 => {
            Some("f32 makes no more progress; use `precision=auto` or f64, or a larger `tol`".into())
        }
        Verdict::Stalled if rounding > NOTABLE_ROUNDING * settings.tolerance => Some(format!(
            "on this data, rounding in f64 hides distances below about {rounding:.0e}; use a larger `tol`"
        )),
        Verdict::Stalled => {
            Some("the agents agree and no longer move, but not within the tolerance of the optimum".into())
        }
        Verdict::OutOfRounds if settings.rounds.is_none() => {
            let has_default = !context.properties().is_adaptive && !context.graph.is_directed();
            let faster = match context.properties().penalty {
                _ if has_default => ", or use the default variant",
                Penalty::Diagonal => {
                    "; a larger ridge term, or `penalty=curvature` if it fits, takes fewer rounds"
                }
                _ => "",
            };
            Some(format!("the tolerance was not reached; raise `max_rounds` or `tol`{faster}"))
        }
        _ => None,
    });
    if ending.verdict == Verdict::OutOfRounds && settings.rounds.is_none() {
        notes.extend(blame_conditioning(context));
    }
    if matches!(ending.verdict, Verdict::Converged | Verdict::OutOfRounds) {
        notes.extend(suggest_local_penalty(run, ending.sample.point()));
    }
    notes
}
