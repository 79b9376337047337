//! The paper's four experiments. docs/reproduce.md says which of these choices it leaves open.

use crate::study::compare::{Against, Measure};
use crate::{Loss, Method, Regularizer};

use super::sources::{self, Source};

pub struct Experiment {
    pub title: &'static str,
    pub source: Source,
    pub loss: Loss,
    pub regularizer: Regularizer,
    /// Whether the columns are standardized, with an intercept.
    pub scaled: bool,
    pub baselines: &'static [Method],
    pub max_rounds: u32,
    pub networks: &'static [Network],
    pub measures: &'static [Measure],
    pub against: Against,
}

/// A random graph in which each pair of agents is joined with probability `density`.
pub struct Network {
    /// What tells it from the figure's other network, in titles and file names.
    pub name: &'static str,
    pub agents: usize,
    pub density: f64,
    pub active: f64,
}

const USUAL: Network = Network { name: "20 agents", agents: 20, density: 0.2, active: 1.0 };
const PROXIMAL: &[Method] = &[Method::PgExtra, Method::P2d2];

pub const ALL: [Experiment; 4] = [
    Experiment {
        title: "LASSO on the CCPP data",
        source: sources::CCPP,
        loss: Loss::Squares,
        regularizer: Regularizer::L1(18.0),
        scaled: false,
        baselines: PROXIMAL,
        max_rounds: 12_000,
        networks: &[USUAL],
        measures: &[Measure::CostError, Measure::Distance],
        against: Against::Rounds,
    },
    Experiment {
        title: "Logistic regression on the skin data",
        source: sources::SKIN,
        loss: Loss::Logistic,
        regularizer: Regularizer::L1(5.0),
        scaled: false,
        baselines: PROXIMAL,
        max_rounds: 2000,
        networks: &[
            Network { name: "synchronous", ..USUAL },
            Network { name: "half active", active: 0.5, ..USUAL },
        ],
        measures: &[Measure::Distance],
        against: Against::Rounds,
    },
    Experiment {
        title: "Logistic regression on the ijcnn1 data",
        source: sources::IJCNN,
        loss: Loss::Logistic,
        regularizer: Regularizer::L1(1.0),
        scaled: false,
        baselines: PROXIMAL,
        max_rounds: 2000,
        networks: &[Network { name: "10 agents", agents: 10, ..USUAL }, USUAL],
        measures: &[Measure::CostError],
        against: Against::Rounds,
    },
    Experiment {
        title: "Ridge regression on the space_ga data",
        source: sources::SPACE,
        loss: Loss::Squares,
        regularizer: Regularizer::Ridge(1.0),
        scaled: true,
        baselines: &[Method::Esom(0), Method::Esom(1), Method::Esom(2)],
        max_rounds: 3000,
        networks: &[USUAL, Network { name: "40 agents", agents: 40, density: 0.8, active: 1.0 }],
        measures: &[Measure::Distance],
        against: Against::Exchanges,
    },
];
