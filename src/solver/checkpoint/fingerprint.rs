//! What tells one run's checkpoint from another's, whatever the backend and the number of ranks.
//!
//! These sections are part of the format: a change to what goes into one needs a new version.

use crc32fast::Hasher;
use rayon::prelude::*;

use super::row_checksum::add_row;
use crate::method::{Anchor, DualUpdate, Parameter, Penalty};
use crate::network::Compression;
use crate::network::schedule::threshold;
use crate::sections::Sections;
use crate::solver::context::Context;

/// Each section, with the words that name it to the user, in the order in which they are compared.
const PARTS: [(&str, &str); 10] = [
    ("is.agents", "the number of agents"),
    ("is.scaling", "the number of features, `intercept` or `standardize`"),
    ("is.graph", "the graph"),
    ("is.data", "the data, or its partition,"),
    ("is.loss", "the loss"),
    ("is.regularizer", "the regularizer"),
    ("is.method", "the method"),
    ("is.variant", "the penalty, the anchor or a parameter given by hand"),
    ("is.options", "`compress`, `batch`, `step_decay` or a parameter given by hand"),
    ("is.schedule", "the activation, the link failure, the dual update or the seed"),
];

pub(super) fn sections(context: &Context<'_>) -> Sections {
    let (problem, settings, part) = (context.objective.problem, context.settings, context.part());
    let (options, properties) = (&settings.options, context.properties());
    let holdings = &context.objective.share.holdings;
    let graph = over_agents(context, |i, hasher| {
        let neighbours = context.graph.neighbours(part.ids[i] as usize);
        neighbours.iter().for_each(|neighbour| hasher.update(&neighbour.to_le_bytes()));
        if context.graph.is_directed() {
            context
                .graph
                .directions(part.ids[i] as usize)
                .for_each(|direction| hasher.update(&[direction.0]));
        }
    });
    let data = over_agents(context, |i, hasher| {
        holdings.slots_of(i).for_each(|slot| add_row(hasher, &problem.data, holdings.row_in(slot)));
    });
    let text = |text: String| vec![f64::from(crc32fast::hash(text.as_bytes()))];
    let given = [
        options.mu_z,
        options.mu_theta,
        options.epsilon,
        options.relaxation,
        options.program_parameters[Parameter::Step],
    ];
    let anchor = match properties.anchor {
        Anchor::All => -1.0,
        Anchor::Agent(agent) => agent as f64,
    };
    let variant = [penalty_number(properties.penalty), anchor];
    let further = options.program_parameters.iter().filter(|&(parameter, _)| parameter != Parameter::Step);
    let further: Vec<String> = (further.map(|(parameter, value)| format!("{} {value}", parameter.name())))
        .chain(options.compression.map(|compression| format!("compress {compression}")))
        .chain(options.batch.map(|batch| format!("batch {batch}")))
        .chain(options.decays().then(|| format!("step-decay {}", options.step_decay)))
        .collect();
    let agents_draw = options.batch.is_some() || options.compression.is_some_and(Compression::is_random);
    let schedule = if context.schedule.is_synchronous() && !agents_draw {
        Vec::new()
    } else {
        let rate = |i: usize| options.rate_of(part.ids[i] as usize);
        vec![
            over_agents(context, |i, hasher| hasher.update(&threshold(rate(i)).to_le_bytes())),
            options.link_failure,
            f64::from(options.dual_update == DualUpdate::Agent),
            f64::from(settings.seed as u32),
            f64::from((settings.seed >> 32) as u32),
        ]
    };
    let values = [
        vec![context.agents() as f64],
        vec![problem.data.features() as f64, f64::from(problem.intercept), f64::from(problem.standardize)],
        vec![graph],
        vec![data],
        text(context.objective.loss.to_string()),
        text(problem.regularizer.to_string()),
        text(properties.identity.clone()),
        variant.into_iter().chain(given.map(|value| value.unwrap_or(-1.0))).collect(),
        if further.is_empty() { Vec::new() } else { text(further.join(",")) },
        schedule,
    ];
    Sections(PARTS.iter().map(|(name, _)| (*name).to_owned()).zip(values).collect())
}

/// The local penalty is told from the scalar one by the method's name.
fn penalty_number(penalty: Penalty) -> f64 {
    match penalty {
        Penalty::Scalar | Penalty::Local => 0.0,
        Penalty::Curvature => 1.0,
        Penalty::Diagonal => 2.0,
    }
}

pub(super) fn has_penalty(stored: &Sections, penalty: Penalty) -> bool {
    stored.0.get("is.variant").and_then(|variant| variant.first()) == Some(&penalty_number(penalty))
}

/// The first part in which the stored run differs from this one. A part that it lacks is empty.
pub(super) fn difference(own: &Sections, stored: &Sections) -> Option<&'static str> {
    let differs = |name: &str| own.0[name] != stored.0.get(name).map_or(&[][..], Vec::as_slice);
    PARTS.iter().find(|(name, _)| differs(name)).map(|(_, words)| *words)
}

/// The sum modulo 2³², over all ranks' agents, of the CRC-32 of each one's number and content.
fn over_agents(context: &Context<'_>, content: impl Fn(usize, &mut Hasher) + Sync) -> f64 {
    let checksum = |(i, id): (usize, &u32)| {
        let mut hasher = Hasher::new();
        hasher.update(&id.to_le_bytes());
        content(i, &mut hasher);
        hasher.finalize()
    };
    let own = context.ids().par_iter().enumerate().map(checksum).reduce(|| 0, u32::wrapping_add);
    context.cluster().sum(f64::from(own)) % 2f64.powi(32)
}
