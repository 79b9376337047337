//! The constants that every agent has built in. docs/local-penalty.md gives the reason for each.
//!
//! The kernels have them under the same names. An agent's n is the number of revisions that it has made.

/// Defines the constants, and the list of them from which the kernels get theirs.
macro_rules! constants {
    ($($(#[$doc:meta])* $name:ident = $value:expr;)+) => {
        $($(#[$doc])* pub(crate) const $name: f64 = $value;)+
        pub(crate) const BY_NAME: &[(&str, f64)] = &[$((stringify!($name), $name)),+];
    };
}

constants! {
    /// A revised Pᵢ has this share from the agent's own curvature, and the rest from its edges' penalties.
    OWN_SHARE = 0.5;
    /// Its own curvature counts 1 − `RAMP_DEPTH`·`RAMP_DECAY`ⁿ times, so that the first steps are long.
    RAMP_DEPTH = 0.95;
    RAMP_DECAY = 0.7;

    /// While n is below `DAMPED_REVISIONS`, μSᵢ's diagonal is added to the Hessian `DAMPING_DECAY`ⁿ⁺¹ times.
    DAMPED_REVISIONS = 6.0;
    DAMPING_DECAY = 0.1;

    /// From this n on, an agent adapts Pᵢ to its residuals.
    FIRST_ADAPTED = 3.0;
    /// It aims at a disagreement of this many times its step. It scales Pᵢ by the root of what that ratio is
    /// off by, which is first held within these limits.
    BALANCED_RATIO = 2.0;
    LEAST_IMBALANCE = 0.75;
    MOST_IMBALANCE = 4.0;
    /// The most by which one revision multiplies the diagonal entry of a pinned coordinate.
    MOST_STIFFENING = 8.0;

    /// From this n on, a feature that is constant in the agent's rows gets at least `CONSTANT_FEATURE_SHARE` of
    /// the least curvature that the others have there.
    FIRST_GUESSED = 14.0;
    CONSTANT_FEATURE_SHARE = 0.25;
    /// A feature counts as constant if centring leaves no more than this share of its curvature.
    CONSTANT_BELOW = 1e-5;

    /// These shares of a feature's centred and whole curvature are added to it, to keep Pᵢ definite.
    CENTRED_FLOOR = 1e-9;
    DIAGONAL_FLOOR = 1e-11;
    /// What a diagonal entry that would be zero gets, in posed coordinates.
    LEAST_CURVATURE = 1e-20;

    /// No pivot of Newton's system is below this many units of rounding of its diagonal entry.
    PIVOT_FLOOR = 64.0;
}

/// The fractions of its step that an agent tries in turn. It takes the last if no other passes.
pub(crate) const STEP_FRACTIONS: [f64; 8] =
    [1.0, 0.5, 0.25, 1.0 / 16.0, 1.0 / 64.0, 1.0 / 256.0, 1.0 / 2048.0, 1.0 / 65_536.0];

/// The factor on an agent's own curvature at its revision number n, counted from 0.
pub(crate) fn ramp(n: f64) -> f64 {
    1.0 - RAMP_DEPTH * RAMP_DECAY.powi(n as i32)
}

/// The damping of an agent that has made n revisions.
pub(crate) fn damping(n: f64) -> f64 {
    if n < DAMPED_REVISIONS { DAMPING_DECAY.powi(n as i32 + 1) } else { 0.0 }
}
