//! A run's parameters as text, under the names of their options.

use crate::Parameters;

/// `spell` writes a number that need not be whole.
pub fn list(all: &Parameters, spell: impl Fn(f64) -> String) -> String {
    let number = |value: Option<f64>| value.map(&spell);
    let named = [
        ("step", number(all.step)),
        ("mu-z", number(all.mu_z)),
        ("mu-theta", number(all.mu_theta)),
        ("epsilon", number(all.epsilon)),
        ("relaxation", number(all.relaxation)),
        ("consensus-step", number(all.consensus_step)),
        ("averaging", number(all.averaging)),
        ("momentum", number(all.momentum)),
        ("strong-convexity", number(all.strong_convexity)),
        ("gossip-steps", all.gossip_steps.map(|steps| steps.to_string())),
        ("compress", all.compress.map(|compression| compression.to_string())),
        ("batch", all.batch.map(|rows| rows.to_string())),
        ("step-decay", all.step_decay.map(|exponent| exponent.to_string())),
    ];
    let given = named.into_iter().filter_map(|(name, value)| Some(format!("{name} {}", value?)));
    given.collect::<Vec<_>>().join(", ")
}
