//! `druid devices`: the adapters that the gpu backend can use.

use crate::Adapter;
use crate::allocation;
use crate::backend::gpu::advice_on_hidden_card;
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
        return Ok(SUCCESS);
    }
    if adapters.is_empty() {
        let or_else = if allocation::is_capped() { ", or raise the limit on memory (ulimit)" } else { "" };
        console::print(&format!(
            "No GPU adapter was found. The cpu backend needs none; for the gpu backend, install a driver{or_else}.\n"
        ))?;
    }
    console::print(&adapters.iter().map(describe).collect::<String>())?;
    if let Some(advice) = advice_on_hidden_card(&adapters) {
        console::print(&format!("note: {advice}\n"))?;
    }
    Ok(SUCCESS)
}

/// Two lines: the name, then what it is and can do, and how to ask for it.
pub fn describe(adapter: &Adapter) -> String {
    let kind =
        if adapter.software { "software adapter, runs on the CPU" } else { &format!("{} GPU", adapter.kind) };
    let precisions = if adapter.f64 { "f32 and f64" } else { "f32 only" };
    let (index, address) =
        (format!("index {}", adapter.index), adapter.pci_address.as_deref().unwrap_or_default());
    let facts = [kind, adapter.api, &adapter.driver, precisions, &index, address];
    let facts: Vec<&str> = facts.into_iter().filter(|fact| !fact.is_empty()).collect();
    format!("{}\n  {}\n", terminal_safe(&adapter.name), terminal_safe(&facts.join("; ")))
}
