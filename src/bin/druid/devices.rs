//! `druid devices`: the adapters that the gpu backend can use.

use std::process::ExitCode;

use druid_solver::Adapter;
use druid_solver::allocation;
use druid_solver::io::text::terminal_safe;

use crate::{Outcome, console};

#[derive(clap::Args)]
pub struct Args {
    /// Print one JSON object and nothing else
    #[arg(long)]
    json: bool,
}

pub fn run(args: Args) -> Outcome {
    let adapters = druid_solver::adapters();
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
    Ok(ExitCode::SUCCESS)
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

/// Mesa's Vulkan layer that ranks devices asks the desktop for its favourite and, where there is no
/// desktop, prints an error that is none. This turns the layer off unless the user has given it
/// something to do. It must be the first thing that `main` calls.
#[expect(unsafe_code, reason = "the Vulkan loader can only be told through the environment")]
pub fn quieten_drivers() {
    let in_use = ["XDG_RUNTIME_DIR", "MESA_VK_DEVICE_SELECT", "DRI_PRIME"];
    if cfg!(target_os = "linux")
        && in_use.iter().all(|name| std::env::var_os(name).is_none_or(|value| value.is_empty()))
    {
        // SAFETY: there is no other thread yet that could be reading the environment.
        unsafe { std::env::set_var("NODEVICE_SELECT", "1") };
    }
}
