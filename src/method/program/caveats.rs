//! What a run should say where it goes beyond its method's guarantees.

use super::guarantees::Guarantees;
use crate::method::options::Options;
use crate::method::seam::Settling;

impl Guarantees {
    /// What goes beyond them in a run of the baseline `name`. `has_biased_compression` says that it needs a Q without
    /// bias and has not got one.
    pub(super) fn gaps(self, name: &str, options: &Options, has_biased_compression: bool) -> Vec<String> {
        let gaps = [
            (options.link_failure > 0.0 && !self.under_link_failure, "is not made for links that fail"),
            (options.batch.is_some() && !self.under_minibatches, "is not made for minibatches"),
            (options.decays() && !self.under_minibatches, "is not made for a falling step"),
            (has_biased_compression, "is made for compression without bias, such as bits:B or rand:K"),
        ];
        let gaps = gaps.into_iter().filter(|(applies, _)| *applies);
        gaps.map(|(_, gap)| format!("{name} {gap}, so it has no guarantee here and may miss the optimum"))
            .collect()
    }
}

/// Why a run of the program `name` may settle away from the optimum. A user's has no `guarantees`.
pub(super) fn settling(
    name: &str,
    guarantees: Option<Guarantees>,
    options: &Options,
    has_gaps: bool,
) -> Option<Settling> {
    let (is_certain, reason) = match guarantees {
        // A falling step goes on gaining, however slowly.
        _ if options.decays() => return None,
        _ if options.batch.is_some() => (
            true,
            "with a constant step, the noise of minibatches keeps them away; use `step_decay`, a smaller `step` or a \
             larger `batch`"
                .into(),
        ),
        Some(Guarantees { is_exact: false, .. }) => (
            true,
            format!(
                "{name} with a constant step has a bias in proportion to the step; use a smaller `step`, \
                 `step_decay`, or an exact method such as gradient-tracking"
            ),
        ),
        Some(_) if has_gaps => (false, format!("{name} has no guarantee with these options")),
        Some(_) => return None,
        None => (false, format!("the program {name} is not exact here")),
    };
    Some(Settling {
        reason,
        is_certain,
        is_noisy: options.link_failure > 0.0 || options.batch.is_some() || options.compression.is_some(),
    })
}
