//! The jobs of the cross-check. In all of them the agents fill no whole workgroup. In most they hold
//! uneven numbers of rows, and one holds none.

use crate::backend::fixture::Case;
use crate::backend::gpu::AdapterLimits;
use crate::method::druid::Anchors;
use crate::network::Schedule;
use crate::network::schedule::{CERTAIN, Waking, threshold};
use crate::{Compression, DualUpdate, Layout, Loss, Method, Regularizer};

const METHODS: [Method; 4] = [Method::Gradient, Method::Newton, Method::Bfgs, Method::Lbfgs];

/// A binding so small that a few dozen agents need several.
const SMALL_BINDING: usize = 2048;

#[derive(Clone)]
pub(super) struct Trial {
    pub name: String,
    pub case: Case,
    pub layout: Layout,
    /// If they are lower than the adapter's.
    pub limits: Option<AdapterLimits>,
    pub rounds: u32,
    /// Whether to do without subgroup operations. Such a trial has a twin that may use them.
    pub portable: bool,
}

impl Trial {
    /// The published round on logistic loss with l1, in the layout that the rule picks.
    fn new(name: &str, method: Method, dim: usize) -> Self {
        // Among many scalar steps one is nearly zero, and its secant is then mostly rounding error.
        let case = Case::new(method, dim, if dim == 1 || dim > 100 { 5 } else { 77 });
        // Enough for L-BFGS to drop its oldest pair.
        let rounds = if method == Method::Lbfgs { 11 } else { 5 };
        Self { name: name.into(), case, layout: Layout::Auto, limits: None, rounds, portable: false }
    }

    /// The same under the local penalty, for long enough to take steps with and without a revision.
    fn local(name: &str, dim: usize) -> Self {
        let trial = Self::new(&format!("local penalty, {name}"), Method::Newton, dim);
        let mut case = Case::of_local(dim, trial.case.rows.len() as u32);
        // The penalty comes from the rows, so a step is well-conditioned only if an agent has about d of them.
        let mean_rows = case.rows.iter().sum::<u32>() / case.rows.len() as u32;
        case.rows.iter_mut().for_each(|rows| *rows *= (dim as u32).div_ceil(mean_rows));
        Self { case, rounds: 7, ..trial }
    }

    fn with(mut self, change: impl FnOnce(&mut Case)) -> Self {
        change(&mut self.case);
        self
    }

    fn layout(self, layout: Layout) -> Self {
        Self { name: format!("{}, {layout} layout", self.name), layout, ..self }
    }

    fn loss(self, loss: Loss) -> Self {
        self.with(|case| case.loss = loss)
    }

    /// Every agent an anchor, as under the scalar penalty.
    fn separable(self, regularizer: Regularizer) -> Self {
        self.with(|case| (case.regularizer, case.anchors) = (regularizer, Anchors::All))
    }

    /// The same, as under the curvature penalty.
    fn coupled(self, regularizer: Regularizer) -> Self {
        self.separable(regularizer).with(|case| case.coupled = true)
    }

    fn relaxed(self) -> Self {
        self.with(|case| case.relaxation = 1.6)
    }

    /// With a change of basis and of the shifts, and the sums over rows that lead to one.
    fn revised(self) -> Self {
        self.with(|case| case.revised = true)
    }

    fn unreliable(self, active: f64, link_failure: f64) -> Self {
        let schedule = Schedule::new(7, Waking::Uniform(threshold(active)), threshold(link_failure));
        self.with(|case| case.schedule = schedule)
    }

    /// Every agent holds so many rows.
    fn equal_lists(self, rows: u32) -> Self {
        self.with(|case| case.rows.fill(rows))
    }

    /// Every agent has two neighbours.
    fn ring(self) -> Self {
        self.with(|case| {
            let agents = case.rows.len() as u32;
            case.edges = (0..agents).map(|i| (i, (i + 1) % agents)).collect();
        })
    }

    /// Links the first agent to all the others.
    fn hub(self, agents: u32) -> Self {
        self.with(|case| {
            case.rows = (0..agents).map(|i| (i + 2) % 3).collect();
            case.edges = (1..agents).flat_map(|i| [(0, i), (i, (i + 1) % agents)]).collect();
        })
    }

    /// Few agents and rounds, since a rounding error in f32 can move an entry of Q by a whole step.
    fn compressed(self, compression: Compression) -> Self {
        let trial = self.with(|case| {
            *case = Case { compression: Some(compression), ..Case::new(case.method, case.dim, 9) };
        });
        Self { name: compression.to_string(), rounds: 3, ..trial }
    }

    fn batch(self, rows: u32) -> Self {
        self.with(|case| case.batch = Some(rows))
    }

    fn directed(self) -> Self {
        self.with(|case| case.is_directed = true)
    }

    fn sharded(self, binding: usize) -> Self {
        Self { limits: Some(AdapterLimits::lowered(binding)), ..self }
    }

    /// This trial, and its twin on the portable path.
    fn on_both_paths(self) -> [Self; 2] {
        let twin = Self { name: format!("{}, no subgroups", self.name), portable: true, ..self.clone() };
        [self, twin]
    }
}

/// Every kernel, layout, loss, regularizer and schedule at least once, at few sizes.
pub(super) fn variants() -> Vec<Trial> {
    use Method::{Bfgs, Gradient, Lbfgs, Newton};
    use Regularizer::{ElasticNet, L1, NonNegative, Ridge};
    let (new, bounds) = (Trial::new, || Regularizer::Box(-0.1, 0.2));
    let rates = Waking::PerAgent((0..77).map(|i| CERTAIN / (1 + i % 4)).collect());
    let mut trials = Vec::new();
    for method in METHODS {
        trials.push(new("logistic", method, 3).layout(Layout::Thread));
        trials.push(new("logistic", method, 13).layout(Layout::Team));
        trials.push(new("logistic", method, 11).layout(Layout::Lanes));
    }
    trials.extend([
        new("logistic", Newton, 13).layout(Layout::Split),
        new("squares", Newton, 3).loss(Loss::Squares),
        new("squares", Newton, 13).loss(Loss::Squares),
        new("squares", Bfgs, 3).loss(Loss::Squares),
        new("huber", Newton, 3).loss(Loss::Huber(0.4)),
        new("poisson", Newton, 3).loss(Loss::Poisson),
        new("no regularizer", Newton, 13).separable(Regularizer::None),
        new("ridge", Newton, 13).separable(Ridge(0.5)),
        new("elastic-net", Newton, 13).separable(ElasticNet(0.3, 0.5)),
        new("nonneg", Newton, 13).separable(NonNegative),
        new("box", Newton, 13).separable(bounds()),
        new("over-relaxed", Bfgs, 13).separable(L1(0.3)).relaxed(),
        new("curvature, l1, over-relaxed", Newton, 13).coupled(L1(0.3)).relaxed(),
        new("curvature, elastic-net", Newton, 13).coupled(ElasticNet(0.3, 0.5)),
        new("curvature, nonneg", Newton, 13).coupled(NonNegative),
        new("curvature, box", Newton, 13).coupled(bounds()),
        new("curvature, one anchor", Newton, 13)
            .coupled(L1(0.3))
            .with(|case| case.anchors = Anchors::One(40)),
        new("curvature, box, half awake", Newton, 3)
            .loss(Loss::Squares)
            .coupled(bounds())
            .unreliable(0.5, 0.0),
        new("half awake", Newton, 13).unreliable(0.5, 0.0),
        new("half awake, printed rule", Newton, 13)
            .unreliable(0.5, 0.0)
            .with(|case| case.dual_update = DualUpdate::Agent),
        new("a rate for each agent", Newton, 13).with(|case| case.schedule = Schedule::new(7, rates, 0)),
        new("failing links", Newton, 13).unreliable(1.0, 0.3),
        new("failing links, half awake, hub", Lbfgs, 3).hub(700).unreliable(0.5, 0.3).layout(Layout::Thread),
        new("1,000 rows on one agent", Newton, 13).with(|case| case.rows[3] = 1000),
        new("several bindings", Gradient, 3)
            .hub(700)
            .relaxed()
            .sharded(2 * SMALL_BINDING)
            .layout(Layout::Thread),
        new("several bindings", Newton, 13).with(|case| case.rows[3] = 1000).sharded(SMALL_BINDING),
    ]);
    let refreshed = |name: &str, method, dim| new(&format!("refreshed, {name}"), method, dim).revised();
    trials.extend([
        refreshed("logistic", Gradient, 3).layout(Layout::Thread),
        refreshed("logistic", Bfgs, 13).separable(L1(0.3)).relaxed(),
        refreshed("curvature, l1", Newton, 13).coupled(L1(0.3)).relaxed(),
        refreshed("squares", Newton, 3).loss(Loss::Squares).separable(bounds()),
        refreshed("huber", Newton, 3).loss(Loss::Huber(0.4)),
        refreshed("poisson", Newton, 3).loss(Loss::Poisson),
        refreshed("several bindings", Newton, 13).with(|case| case.rows[3] = 1000).sharded(SMALL_BINDING),
        refreshed("squares, several bindings", Newton, 13)
            .loss(Loss::Squares)
            .with(|case| case.rows[3] = 1000)
            .sharded(SMALL_BINDING),
    ]);
    let long_lists =
        new("up to 200 rows", Newton, 13).with(|case| case.rows[3..5].copy_from_slice(&[200, 64]));
    trials.extend(long_lists.on_both_paths());
    trials
}

/// The loops over rows, on both paths, and all that a round in one kernel may meet in each layout.
pub(super) fn layouts() -> Vec<Trial> {
    use Method::{Gradient, GradientTracking, Newton};
    let (new, l1) = (Trial::new, || Regularizer::L1(0.3));
    let long_lists = |method, dim| {
        new("up to 200 rows", method, dim).with(|case| case.rows[3..5].copy_from_slice(&[200, 64]))
    };
    let on_both_paths = [
        long_lists(Gradient, 11).layout(Layout::Lanes),
        long_lists(Newton, 11).layout(Layout::Lanes),
        long_lists(Gradient, 13).layout(Layout::Team),
        new("hub", GradientTracking, 11).hub(300).layout(Layout::Lanes),
    ];
    let mut trials: Vec<Trial> = on_both_paths.into_iter().flat_map(Trial::on_both_paths).collect();
    trials.extend([
        new("equal lists", Gradient, 4).equal_lists(5).layout(Layout::Thread),
        new("equal lists, ring", GradientTracking, 4).equal_lists(5).ring().layout(Layout::Thread),
        new("equal lists", Gradient, 11).equal_lists(19).layout(Layout::Lanes),
        new("equal lists", Gradient, 13).equal_lists(5).layout(Layout::Team),
        new("hub, over-relaxed", Gradient, 4).hub(300).relaxed().layout(Layout::Thread),
        new("hub, over-relaxed", Newton, 11).hub(300).relaxed().layout(Layout::Lanes),
        new("several shards", Gradient, 11).equal_lists(19).sharded(8 * SMALL_BINDING).layout(Layout::Lanes),
        new("half awake", Gradient, 11).unreliable(0.5, 0.3).layout(Layout::Lanes),
        new("minibatch", GradientTracking, 11).batch(6).layout(Layout::Lanes),
        new("curvature, l1", Newton, 4).coupled(l1()).relaxed().layout(Layout::Thread),
        new("curvature, l1", Newton, 11).coupled(l1()).layout(Layout::Thread),
        new("squares, curvature, l1", Newton, 13).loss(Loss::Squares).coupled(l1()),
        new("refreshed, curvature, l1", Newton, 11).coupled(l1()).relaxed().revised().layout(Layout::Lanes),
        long_lists(Newton, 13).layout(Layout::Tile),
        new("refreshed, curvature, l1", Newton, 13).coupled(l1()).relaxed().revised().layout(Layout::Tile),
        Trial { limits: Some(AdapterLimits::LEAST), ..new("the least limits", Newton, 13).coupled(l1()) },
    ]);
    trials
}

/// Every kernel of the local penalty, with every loss, regularizer and schedule.
pub(super) fn local_penalty() -> Vec<Trial> {
    use Regularizer::{ElasticNet, NonNegative, Ridge};
    let new = Trial::local;
    let rates = Waking::PerAgent((0..77).map(|i| CERTAIN / (1 + i % 4)).collect());
    vec![
        new("logistic, over-relaxed", 3).relaxed(),
        Trial { rounds: 19, ..new("late revisions", 3) },
        new("shared curvature", 3).with(|case| case.has_shared_curvature = true),
        new("no regularizer", 3).separable(Regularizer::None),
        new("ridge", 3).separable(Ridge(0.5)),
        new("nonneg", 3).separable(NonNegative),
        new("a box without zero", 3).separable(Regularizer::Box(0.1, 0.3)),
        new("1,000 rows on one agent", 3).with(|case| case.rows[3] = 1000),
        new("huber", 3).loss(Loss::Huber(0.4)),
        new("poisson", 3).loss(Loss::Poisson),
        new("squares, elastic-net", 13).loss(Loss::Squares).separable(ElasticNet(0.3, 0.5)).relaxed(),
        new("half awake", 3).unreliable(0.5, 0.0),
        new("a rate for each agent", 3).with(|case| case.schedule = Schedule::new(7, rates, 0)),
        new("failing links, half awake, hub", 3).hub(300).unreliable(0.5, 0.3),
        new("hub, several bindings", 3).hub(300).relaxed().sharded(8 * SMALL_BINDING),
        new("several bindings", 3).with(|case| case.rows[3] = 1000).sharded(SMALL_BINDING),
    ]
}

/// Every baseline, and each way in which a program's kernels are generated.
pub(super) fn programs() -> Vec<Trial> {
    use Method::{Choco, Dgd, Esom, GradientTracking, Lead, NetworkDane, Nids, P2d2, PgExtra, PushPull};
    let (new, ridge) = (Trial::new, Regularizer::Ridge(0.5));
    let mut trials: Vec<Trial> =
        Method::baselines(1).into_iter().map(|method| new("logistic", method, 13)).collect();
    trials.extend([
        new("box", Nids, 3).separable(Regularizer::Box(-0.02, 0.05)).layout(Layout::Thread),
        new("squares", PgExtra, 3).loss(Loss::Squares).layout(Layout::Thread),
        new("squares, ridge", Esom(2), 13).loss(Loss::Squares).separable(ridge),
        new("1,000 rows on one agent", Nids, 13).with(|case| case.rows[3] = 1000),
        new("hub, several bindings", P2d2, 3).hub(700).sharded(2 * SMALL_BINDING).layout(Layout::Thread),
        new("minibatch, decay", Dgd, 3).batch(5).with(|case| case.step_decay = 0.5).layout(Layout::Thread),
        new("minibatch of 1,000 rows, squares", GradientTracking, 13)
            .loss(Loss::Squares)
            .with(|case| case.rows[3] = 1000)
            .batch(6),
        new("failing links, hub", GradientTracking, 3).hub(700).unreliable(1.0, 0.3),
        new("failing links, squares", NetworkDane, 3).loss(Loss::Squares).unreliable(1.0, 0.3),
        new("directed, hub", PushPull, 13).hub(300).directed(),
        new("directed, failing links, minibatch, several bindings", PushPull, 3)
            .hub(700)
            .directed()
            .unreliable(1.0, 0.3)
            .batch(2)
            .sharded(2 * SMALL_BINDING),
    ]);
    for compression in [Compression::Top(2), Compression::Rand(2), Compression::Bits(3)] {
        trials.push(new("", Choco, 5).compressed(compression).layout(Layout::Thread));
        trials.push(new("", Lead, 13).compressed(compression));
    }
    trials
}

/// Every kernel for sparse rows, most of them with vectors that are too long for the others.
pub(super) fn sparse_rows() -> Vec<Trial> {
    use Method::{Bfgs, Esom, Gradient, Lbfgs, Lead, Newton};
    const WIDE: usize = 1100;
    let new = |name: &str, method, dim| Trial::new(&format!("sparse, {name}"), method, dim);
    let trials = [
        new("wide", Newton, WIDE).separable(Regularizer::L1(0.3)).relaxed(),
        new("wide, unreliable", Lbfgs, WIDE).unreliable(0.7, 0.2),
        new("whitened", Newton, 101).coupled(Regularizer::L1(0.3)).revised(),
        new("narrow", Bfgs, 13),
        new("hub", Gradient, 300).hub(200),
        new("sharded", Newton, 40).unreliable(0.7, 0.2).sharded(2 * SMALL_BINDING),
        new("sharded", Esom(1), 40).separable(Regularizer::Ridge(0.3)).sharded(2 * SMALL_BINDING),
        new("wide", Lead, WIDE).compressed(Compression::Rand(300)).separable(Regularizer::None).batch(4),
    ];
    trials.map(|trial| Trial { case: trial.case.sparse(), ..trial }).into()
}

/// Every method at the sizes around which the kernels change.
pub(super) fn sizes() -> Vec<Trial> {
    use Method::{Bfgs, Gradient, Newton};
    let new = Trial::new;
    let mut trials = Vec::new();
    for dim in [1, 3, 8, 13, 22, 33, 70, 128, 300] {
        let layout = if dim <= 8 { Layout::Thread } else { Layout::Auto };
        trials.extend(METHODS.map(|method| Trial { layout, ..new("logistic", method, dim) }));
        trials.push(Trial { layout, ..new("logistic", Method::Nids, dim) });
        trials.push(new("logistic", Method::Esom(1), dim));
        trials.push(
            new("squares, curvature, l1", Newton, dim).loss(Loss::Squares).coupled(Regularizer::L1(0.3)),
        );
    }
    trials.extend([1, 22, 70].map(|dim| Trial::local("logistic", dim)));
    trials.extend([
        Trial::local("squares", 128).loss(Loss::Squares),
        new("logistic", Bfgs, 8).layout(Layout::Team),
        // In f64, these take lanes.
        new("logistic", Newton, 9).layout(Layout::Thread),
        new("logistic", Bfgs, 9).layout(Layout::Thread),
        new("curvature, l1", Newton, 1).coupled(Regularizer::L1(0.3)).layout(Layout::Team),
        new("curvature, l1", Newton, 12)
            .loss(Loss::Squares)
            .coupled(Regularizer::L1(0.3))
            .layout(Layout::Thread),
        new("squares", Gradient, 22).loss(Loss::Squares).with(|case| case.rows[3] = 1000),
        new("squares, few rows", Gradient, 22).loss(Loss::Squares),
    ]);
    // Teams of every size, with whole and partial last blocks.
    for dim in [1, 22, 32, 48] {
        trials.extend(new("logistic", Newton, dim).layout(Layout::Team).on_both_paths());
    }
    // Lanes with whole and partial last quads, and rows too wide for them.
    for dim in [1, 8, 22, 32] {
        trials.extend(
            [Gradient, Newton]
                .map(|method| new("logistic", method, dim).equal_lists(21).layout(Layout::Lanes)),
        );
    }
    trials.extend(new("logistic", Gradient, 70).layout(Layout::Team).on_both_paths());
    trials.extend([33, 70].map(|dim| new("logistic", Newton, dim).layout(Layout::Split)));
    // Tiles: the fewest, and the most with the least workgroup memory.
    trials.extend([
        new("logistic", Newton, 1).layout(Layout::Tile),
        new("half awake", Newton, 33).unreliable(0.5, 0.3),
        Trial {
            limits: Some(AdapterLimits::LEAST),
            ..new("the least limits", Newton, 216).layout(Layout::Tile)
        },
    ]);
    trials.extend(new("half awake", Newton, 8).unreliable(0.5, 0.0).layout(Layout::Team).on_both_paths());
    trials
}

/// What a driver's limits on loops and bindings would break.
pub(super) fn extremes() -> Vec<Trial> {
    use Method::{Bfgs, Newton};
    let new = Trial::new;
    vec![
        new("120,000 rows on one agent", Newton, 13).with(|case| case.rows[3] = 120_000),
        new("120,000 rows on one agent", Bfgs, 3).with(|case| case.rows[3] = 120_000).sharded(1 << 20),
        new("a hub of 80,000", Newton, 3).hub(80_001).layout(Layout::Thread),
        new("refreshed, 120,000 rows on one agent", Bfgs, 3).with(|case| case.rows[3] = 120_000).revised(),
        new("refreshed, a hub of 80,000", Newton, 3).hub(80_001).layout(Layout::Thread).revised(),
        new("refreshed, logistic", Method::Lbfgs, 70).revised(),
        new("120,000 rows on one agent", Method::Esom(1), 13).with(|case| case.rows[3] = 120_000),
        new("a hub of 80,000", Method::Nids, 3).hub(80_001).layout(Layout::Thread),
        Trial::local("120,000 rows on one agent", 3)
            .loss(Loss::Huber(0.4))
            .with(|case| case.rows[3] = 120_000),
        Trial::local("a hub of 80,000", 3).hub(80_001),
        new("minibatch of 120,000 rows", Method::Dgd, 3).with(|case| case.rows[3] = 120_000).batch(4096),
        new("a hub of 700", Method::PgExtra, 13).hub(701),
        new("several bindings", Method::Esom(1), 13).with(|case| case.rows[3] = 1000).sharded(SMALL_BINDING),
        new("a hub of 700", Newton, 13).hub(701).unreliable(0.5, 0.3),
        new("several bindings", Bfgs, 13).separable(Regularizer::L1(0.3)).relaxed().sharded(SMALL_BINDING),
        new("several bindings, half awake, curvature", Newton, 70)
            .coupled(Regularizer::NonNegative)
            .unreliable(0.5, 0.3)
            .with(|case| case.rows[3] = 300)
            .sharded(1 << 17)
            .layout(Layout::Split),
        new("4,096 rows on one agent, curvature", Newton, 40)
            .coupled(Regularizer::L1(0.3))
            .with(|case| case.rows[3] = 4096),
    ]
}
