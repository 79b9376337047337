//! The methods, and their names.

use std::fmt;
use std::str::FromStr;

use super::druid::Update;
use super::program::Program;
use crate::{Error, Result};

/// Defines [`Method`] from the list of baselines.
macro_rules! methods {
    ($($(#[$doc:meta])* $variant:ident $(($count:ident))? = $name:literal in $file:ident,)+) => {
        #[path = "baselines"]
        mod baselines {
            $(pub(super) mod $file;)+
        }

        /// How agents update their iterates: one of DRUID's four ways, a baseline to compare with, or a
        /// program of your own.
        #[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
        #[non_exhaustive]
        pub enum Method {
            /// DRUID with gradient steps.
            Gradient,
            /// DRUID with each agent's exact Hessian.
            #[default]
            Newton,
            /// DRUID with a BFGS model of each agent's Hessian.
            Bfgs,
            /// DRUID with limited-memory BFGS, which stores O(d) numbers an agent.
            Lbfgs,
            $(
                #[doc = concat!("The baseline `", $name, "`.")]
                $(#[$doc])*
                $variant $((count_type!($count)))?,
            )+
            /// The program of [`Settings::program`](crate::Settings::program).
            Custom,
        }

        impl Method {
            /// Every baseline. Those that take a count have this one.
            pub(crate) fn baselines(count: u32) -> Vec<Self> {
                vec![$(Self::$variant $(({ let $count = count; $count }))?),+]
            }

            /// The program of a baseline.
            pub(crate) fn program(self) -> Option<Result<Program>> {
                match self {
                    $(Self::$variant $(($count))? => Some(baselines::$file::program(&self.to_string() $(, $count)?)),)+
                    _ => None,
                }
            }

            /// Its name, and the count that follows that after a colon.
            pub(crate) fn name_and_count(self) -> (&'static str, Option<u32>) {
                match self {
                    Self::Gradient => ("gradient", None),
                    Self::Newton => ("newton", None),
                    Self::Bfgs => ("bfgs", None),
                    Self::Lbfgs => ("lbfgs", None),
                    $(Self::$variant $(($count))? => ($name, None $(.or(Some($count)))?),)+
                    Self::Custom => ("custom", None),
                }
            }
        }
    };
}

/// The type of a baseline's count, whatever the list calls it.
macro_rules! count_type {
    ($count:ident) => {
        u32
    };
}

// A baseline is a line here, and the file of that name in `baselines/` with a function `program`.
methods! {
    PgExtra = "pg-extra" in pg_extra,
    P2d2 = "p2d2" in p2d2,
    Nids = "nids" in nids,
    /// It has this many inner exchanges, and is for smooth problems.
    Esom(inner_exchanges) = "esom" in esom,
    /// It is decentralized gradient descent, which a constant step leaves short of the optimum.
    Dgd = "dgd" in dgd,
    GradientTracking = "gradient-tracking" in gradient_tracking,
    ExactDiffusion = "exact-diffusion" in exact_diffusion,
    /// It also runs on directed graphs.
    PushPull = "push-pull" in push_pull,
    /// It compresses its messages, and a constant step leaves it short of the optimum.
    Choco = "choco" in choco,
    /// It compresses its messages, and is exact.
    Lead = "lead" in lead,
    Opapc = "opapc" in opapc,
    NetworkDane = "network-dane" in network_dane,
}

impl Method {
    pub(super) const DRUID: [Self; 4] = [Self::Gradient, Self::Newton, Self::Bfgs, Self::Lbfgs];

    /// Whether this is another method than DRUID.
    pub fn is_baseline(self) -> bool {
        self.update().is_none()
    }

    /// The names that can be parsed, as a phrase for a message or a help text.
    #[doc(hidden)]
    pub fn names() -> String {
        Self::spell_list(Self::DRUID.into_iter().chain(Self::baselines(0)))
    }

    /// Such as `nids, esom:K or dgd`.
    pub(super) fn spell_list(methods: impl IntoIterator<Item = Self>) -> String {
        let spell = |method: Self| match method.name_and_count() {
            (name, Some(_)) => format!("{name}:K"),
            (name, None) => name.to_owned(),
        };
        let mut names: Vec<String> = methods.into_iter().map(spell).collect();
        let last = names.pop().unwrap_or_default();
        if names.is_empty() { last } else { format!("{} or {last}", names.join(", ")) }
    }

    /// DRUID's primal update, if this is DRUID.
    pub(crate) fn update(self) -> Option<Update> {
        match self {
            Self::Gradient => Some(Update::Gradient),
            Self::Newton => Some(Update::Newton),
            Self::Bfgs => Some(Update::Bfgs),
            Self::Lbfgs => Some(Update::Lbfgs),
            _ => None,
        }
    }
}

impl FromStr for Method {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        let (name, count) =
            text.split_once(':').map_or((text, None), |(name, count)| (name, Some(count.parse())));
        let found = count.transpose().ok().and_then(|count| {
            let mut all = Self::DRUID.into_iter().chain(Self::baselines(count.unwrap_or(0)));
            all.find(|method| method.name_and_count() == (name, count))
        });
        found.ok_or_else(|| Error::invalid(format!("unknown method {text:?}; use {}", Self::names())))
    }
}

impl fmt::Display for Method {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.name_and_count() {
            (name, Some(count)) => write!(f, "{name}:{count}"),
            (name, None) => f.write_str(name),
        }
    }
}
