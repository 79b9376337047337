//! `druid devices`: the adapters that the gpu backend can use.

use crate::Adapter;
use crate::allocation;
use crate::io::text::terminal_safe;

use super::console;
use super::status::{Outcome, SUCCESS};

#[derive(clap::Args)]
pub struct Args {
    /// Print one JSON object and nothing else
    #[arg(long)]
    json: bool,
}

pub fn run(args: Args) -> Outcome {
    let adapters = crate::adapters();
    if args.json {
        console::json(&serde_json::json!({ "adapters": adapters }))?;
    } else if adapters.is_empty() {
        let or_else = if allocation::is_capped() { ", or raise the limit on memory (ulimit)" } else { "" };
        console::print(&format!(
            "No GPU adapter was found. The cpu backend needs none; for the gpu backend, install a driver{or_else}.\n"
        ))?;
    } else {
        console::print(&adapters.iter().map(describe).collect::<String>())?;
    }
    Ok(SUCCESS)
}

/// Two lines: the name, then what it is and can do.
pub fn describe(adapter: &Adapter) -> String {
    let kind =
        if adapter.software { "software adapter, runs on the CPU" } else { &format!("{} GPU", adapter.kind) };
    let precisions = if adapter.f64 { "f32 and f64" } else { "f32 only" };
    let facts = [kind, adapter.api, &adapter.driver, precisions];
    let facts: Vec<&str> = facts.into_iter().filter(|fact| !fact.is_empty()).collect();
    format!("{}\n  {}\n", terminal_safe(&adapter.name), terminal_safe(&facts.join("; ")))
}
