//! Which of DRUID's variants the options ask for.

use super::round::Update;
use crate::Result;
use crate::error::require;
use crate::method::Parameter;
use crate::method::{Anchor, Options, Penalty};
use crate::problem::{Loss, Regularizer};

#[derive(Clone, Copy, Debug)]
pub(super) struct Variant {
    pub update: Update,
    pub penalty: Penalty,
    pub anchor: Anchor,
    /// Whether the user has given μ_z, μ_θ or ε.
    pub is_tuned_by_hand: bool,
    /// Whether it may be damped during the run.
    pub is_adaptive: bool,
}

impl Variant {
    pub fn resolve(update: Update, options: &Options, regularizer: &Regularizer) -> Result<Self> {
        let is_relaxed = options.relaxation.is_some_and(|alpha| alpha != 1.0);
        let departs = options.penalty.is_some_and(Penalty::follows_mean_hessian)
            || options.anchor == Some(Anchor::All)
            || is_relaxed;
        require(!(options.paper && departs), || {
            "`paper` is the published method, which has no curvature or diagonal penalty, `anchor=all` or `relaxation`"
                .into()
        })?;
        require(options.program_parameters[Parameter::Step].is_none(), || {
            format!("`step` is for the baselines; {} takes `mu_z` and `epsilon`", options.method)
        })?;

        let is_tuned_by_hand = options.mu_z.or(options.mu_theta).or(options.epsilon).is_some();
        let as_published = options.paper || is_tuned_by_hand;
        let has_custom_prox = matches!(regularizer, Regularizer::Custom(_));
        let usual_penalty =
            if as_published || has_custom_prox { Penalty::Scalar } else { Penalty::Curvature };
        let penalty = options.penalty.unwrap_or(usual_penalty);
        let anchor = options.anchor.unwrap_or(if as_published { Anchor::Agent(0) } else { Anchor::All });
        require(!has_custom_prox || penalty == Penalty::Scalar, || {
            "a custom prox needs the scalar penalty".into()
        })?;

        let is_published = penalty == Penalty::Scalar && anchor != Anchor::All;
        Ok(Self {
            update,
            penalty,
            anchor,
            is_tuned_by_hand,
            is_adaptive: !is_tuned_by_hand && !is_published,
        })
    }

    /// Whether the penalty depends on the iterate, and so is measured again during the run.
    pub fn refreshes(&self, loss: &Loss, regularizer: &Regularizer) -> bool {
        self.penalty.follows_mean_hessian() && (!loss.is_quadratic() || regularizer.is_bounded())
    }
}
