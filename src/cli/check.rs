//! `druid check`: the gpu backend against the reference backend, on the user's adapter.

use crate::Precision;
use crate::io::text::terminal_safe;
use crate::study::check::{Check, Comparison};

use super::status::{FAILURE, Outcome, SUCCESS};
use super::{console, devices};

#[derive(clap::Args)]
pub struct Args {
    /// Check the adapter with this index, PCI address or part of a name (see `druid devices`)
    #[arg(long, value_name = "NAME")]
    adapter: Option<String>,
    /// auto is every precision that the adapter has
    #[arg(long, value_name = "auto|f32|f64", default_value_t)]
    precision: Precision,
    /// Also check every method from 1 to 300 features, very long row lists and large hubs
    #[arg(long)]
    full: bool,
    /// Print one JSON object and nothing else
    #[arg(long)]
    json: bool,
}

pub fn run(args: Args) -> Outcome {
    let check = Check::open(args.adapter.as_deref())?.precision(args.precision)?.full(args.full);
    // The table grows as the jobs finish, since some drivers take a while to compile the kernels.
    let show = |text: &str| if args.json { Ok(()) } else { console::print(text) };
    show(&format!("{}\n", devices::describe(check.adapter())))?;
    show(&line(["case", "method", "d", "precision", "error", "limit", "result"]))?;
    let mut comparisons = Vec::new();
    for comparison in check.run() {
        show(&row(&comparison))?;
        comparisons.push(comparison);
    }

    let (total, failed) = (comparisons.len(), comparisons.iter().filter(|one| !one.passed).count());
    if args.json {
        console::json(
            &serde_json::json!({ "adapter": check.adapter(), "passed": failed == 0, "cases": comparisons }),
        )?;
    } else if failed == 0 {
        show(&format!("\nAll {total} cases agree with the reference.\n"))?;
    } else {
        show(&format!(
            "\n{failed} of {total} cases failed. Do not trust this adapter; use --backend cpu.\n"
        ))?;
    }
    Ok(if failed > 0 { FAILURE } else { SUCCESS })
}

fn row(comparison: &Comparison) -> String {
    let Comparison { case, method, features, precision, error, tolerance, passed, detail, .. } = comparison;
    let result = if *passed { "ok".into() } else { format!("FAILED: {}", terminal_safe(detail)) };
    line([
        case,
        method,
        &features.to_string(),
        precision,
        &format!("{error:.1e}"),
        &format!("{tolerance:.0e}"),
        &result,
    ])
}

fn line([case, method, features, precision, error, limit, result]: [&str; 7]) -> String {
    format!("{case:<54} {method:<17} {features:>4}  {precision:<10}{error:>8}{limit:>7}  {result}\n")
}
