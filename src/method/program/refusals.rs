//! Refuses what a method cannot do or would ignore, and names the methods that would work.

use super::definition::Program;
use crate::method::druid::DualUpdate;
use crate::method::list::Method;
use crate::method::options::Options;
use crate::method::parameter::Parameter;
use crate::problem::Regularizer;
use crate::{Error, Result};

/// Such as `choco or lead`: the baselines whose programs pass a test.
fn baselines_that(works: impl Fn(&Program) -> bool) -> String {
    let passes = |method: &Method| method.program().is_some_and(|program| program.is_ok_and(|it| works(&it)));
    Method::spell_list(Method::baselines(1).into_iter().filter(passes))
}

/// For a user's own program, the operation that it lacks, as the first of the remedies.
fn or_call(options: &Options, operation: &str) -> String {
    if options.method == Method::Custom { format!("call {operation} in it, or ") } else { String::new() }
}

/// The options that only some programs take. DRUID, which has no `program`, takes none.
pub(in crate::method) fn refuse_program_options(
    subject: &str,
    program: Option<&Program>,
    options: &Options,
) -> Result<()> {
    let require = |is_given: bool, (reason, option): (&str, &str), takes: &dyn Fn(&Program) -> bool| {
        if !is_given || program.is_some_and(takes) {
            return Ok(());
        }
        let call = match option {
            "`compress`" => or_call(options, "net.compress"),
            "`step`" => or_call(options, "net.step()"),
            _ => String::new(),
        };
        Err(Error::invalid(format!(
            "{subject} {reason}, so it cannot take {option}; {call}use {}",
            baselines_that(takes)
        )))
    };
    require(options.compression.is_some(), ("sends whole vectors", "`compress`"), &Program::compresses)?;
    require(
        options.batch.is_some(),
        ("needs all of an agent's rows", "`batch`"),
        &Program::takes_minibatches,
    )?;
    require(options.decays(), ("has no step that can fall", "`step_decay`"), &Program::can_decay)?;
    // DRUID has its own words for these two.
    let is_programs_own = |parameter| !matches!(parameter, Parameter::Step | Parameter::Epsilon);
    for (parameter, _) in options.given().iter().filter(|&(it, _)| program.is_some() || is_programs_own(it)) {
        let reason = program.map_or("has no such parameter".into(), parameters_of);
        require(true, (&reason, &parameter.option()), &|it| it.has(parameter))?;
    }
    Ok(())
}

/// Everything else that a program cannot do, whatever the graph.
pub(super) fn refuse_druid_options(
    subject: &str,
    program: &Program,
    options: &Options,
    regularizer: &Regularizer,
) -> Result<()> {
    if !program.has_prox() && !regularizer.is_smooth() {
        return Err(Error::invalid(format!(
            "{} needs a smooth problem, so it cannot take the regularizer {regularizer}; {}use none or ridge, or a \
             method with a prox: DRUID, {}",
            program.name(),
            or_call(options, "net.prox"),
            baselines_that(Program::has_prox)
        )));
    }
    let (synchronous, own) = ("is synchronous", parameters_of(program));
    let refused = [
        (options.has_sleeping_agents(), synchronous, "`active`"),
        (options.dual_update != DualUpdate::default(), synchronous, "`dual_update`"),
        (options.paper, &own, "`paper`"),
        (options.penalty.is_some(), &own, "`penalty`"),
        (options.anchor.is_some(), &own, "`anchor`"),
        (options.mu_z.is_some(), &own, "`mu_z`"),
        (options.mu_theta.is_some(), &own, "`mu_theta`"),
        (options.relaxation.is_some(), &own, "`relaxation`"),
    ];
    refused.into_iter().find(|(is_given, ..)| *is_given).map_or(Ok(()), |(_, reason, option)| {
        let druid = Method::spell_list(Method::DRUID);
        Err(Error::invalid(format!("{subject} {reason}, so it cannot take {option}; use DRUID's {druid}")))
    })
}

/// For a method whose mixing needs messages both ways.
pub(in crate::method) fn directed_graph_refusal(name: &str) -> Error {
    Error::invalid(format!(
        "{name} needs links that work both ways, so it cannot run on a directed graph; use {}, or leave out `directed`",
        baselines_that(Program::follows_directions)
    ))
}

fn parameters_of(program: &Program) -> String {
    let options: Vec<String> = program.parameters().map(Parameter::option).collect();
    match options.split_last() {
        None => "has no parameter".into(),
        Some((only, [])) => format!("is set by {only}"),
        Some((last, others)) => format!("is set by {} and {last}", others.join(", ")),
    }
}
