//! Over seeded random problems, no claim of `converged` or of no finite optimum is false, and the rounds do not depend
//! on where the data's origin lies.

use druid_solver::*;
use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;

use crate::double_double::{Wide, wide};
use crate::model::{Model, agents, dot, mean_and_deviation, pick, reported};
use crate::oracle::{Optimum, Truth};

/// A margin that is summed from a result's coefficients may be off by this share of its terms.
const ROUNDING: f64 = 64.0 * f64::EPSILON;

/// The origin may make the distance this many times easier or harder to reach than the centred one.
const ORIGIN_FACTOR: f64 = 50.0;

fn power_of_ten(rng: &mut ChaCha8Rng, exponents: std::ops::Range<f64>) -> f64 {
    10f64.powf(rng.random_range(exponents))
}

fn random_model(rng: &mut ChaCha8Rng, intercept: bool) -> Model {
    let range = pick(rng, &[0.1, 0.1, 2.0, 6.0]);
    let scales: Vec<f64> = (0..rng.random_range(1..8)).map(|_| power_of_ten(rng, -range..range)).collect();
    let loss = pick(
        rng,
        &[Loss::Squares, Loss::Squares, Loss::Logistic, Loss::Logistic, Loss::Huber(0.5), Loss::Poisson],
    );
    let (rows, correlation) = (rng.random_range(20..160), pick(rng, &[0.0, 0.5, 0.9, 0.98]));
    let mut model = Model::random(rng, rows, &scales, correlation, loss, intercept);
    let mut unit = 1.0;
    if matches!(model.loss, Loss::Squares | Loss::Huber(_)) {
        // From a poor fit to a perfect one, in any units.
        let (noise, truth) =
            (pick(rng, &[1.0, 1.0, 1.0, 1e-2, 1e-6, 0.0]), Vec::from_iter(scales.iter().map(|it| 2.0 / it)));
        unit = pick(rng, &[1.0, 1.0, 1e-4, 1e5]);
        for (target, row) in model.targets.iter_mut().zip(&model.rows) {
            *target = unit * (noise * *target + (1.0 - noise) * dot(row, &truth));
        }
        if let Loss::Huber(delta) = &mut model.loss {
            *delta *= unit;
        }
    }
    let (size, scale) = (power_of_ten(rng, -2.0..1.5), pick(rng, &scales));
    let (l1, ridge, bound) = (size * scale * unit, size * scale * scale, 0.3 * unit / scale);
    // A box that excludes zero forces a slope on every column, so it suits the largest.
    let least = 0.2 * unit / scales.iter().copied().fold(0.0, f64::max);
    use Regularizer::*;
    model.regularizer = pick(
        rng,
        &[
            None,
            None,
            L1(l1),
            L1(l1),
            Ridge(ridge),
            ElasticNet(l1, ridge),
            NonNegative,
            Box(-bound, bound),
            Box(least, 5.0 * least),
        ],
    );
    model
}

/// Now and then, gives the data one of the oddities that real data has.
fn add_oddity(rng: &mut ChaCha8Rng, model: &mut Model) {
    let (features, rows) = (model.features(), model.rows.len());
    let mut add_column = |model: &mut Model, entry: &dyn Fn(usize, &[f64], f64) -> f64| {
        for (i, row) in model.rows.iter_mut().enumerate() {
            row.insert(features, entry(i, row, rng.random_range(-1.0..1.0)));
        }
    };
    match (rows + features) % 16 {
        0 => add_column(model, &|_, row, _| row[0]),
        1 => add_column(model, &|_, _, _| 0.0),
        2 => add_column(model, &|_, row, noise| row[0] * (1.0 + 1e-7 * noise)),
        // A rare feature, which separates its rows if they are of one class or have no counts.
        3 | 4 => add_column(model, &|i, _, _| f64::from(i % 37 == 5)),
        5 if matches!(model.loss, Loss::Logistic) => {
            let (middle, _) = mean_and_deviation(&model.column(0));
            model.targets = model.rows.iter().map(|row| f64::from(row[0] > middle)).collect();
        }
        6 if matches!(model.loss, Loss::Logistic) => model.rows[3][0] *= 1e8,
        _ => {}
    }
}

/// Moves the target and some columns by up to 10⁹ deviations. Without an intercept, a column of ones takes its place.
fn add_offsets(rng: &mut ChaCha8Rng, model: &mut Model) {
    let offset = |rng: &mut ChaCha8Rng| pick(rng, &[1.0, -1.0]) * power_of_ten(rng, 1.0..9.0);
    for j in 0..model.features() {
        if rng.random_bool(if model.intercept { 0.5 } else { 0.15 }) {
            model.shift_column(j, offset(rng));
        }
    }
    if matches!(model.loss, Loss::Squares | Loss::Huber(_)) {
        model.shift_target(offset(rng));
    }
    if !model.intercept {
        model.rows.iter_mut().for_each(|row| row.push(1.0));
    }
}

fn random_run(rng: &mut ChaCha8Rng, seed: u64) -> (Graph, Settings, f64) {
    let topology: Topology =
        pick(rng, &["regular:4", "ring", "path", "star", "grid", "complete", "scale-free"]).parse().unwrap();
    let tolerance = pick(rng, &[1e-2, 1e-4, 1e-6, 1e-6, 1e-6, 1e-8]);
    let settings = Settings::default()
        .method(pick(rng, &[Method::Newton, Method::Newton, Method::Gradient, Method::Bfgs, Method::Lbfgs]))
        .active(pick(rng, &[1.0, 1.0, 1.0, 0.5]))
        .link_failure(pick(rng, &[0.0, 0.0, 0.0, 0.2]))
        .partition(pick(rng, &[Partition::Contiguous, Partition::Sorted, Partition::Dirichlet(0.3)]))
        .precision(pick(
            rng,
            &[Precision::F64, Precision::F64, Precision::F64, Precision::F64, Precision::F32],
        ))
        .tolerance(tolerance)
        .max_rounds(20_000)
        .threads(1)
        .seed(seed);
    let settings = match rng.random_range(0..10) {
        0..5 => settings,
        5..8 => settings.method(Method::Newton).penalty(Penalty::Local),
        // These two pay for the data's conditioning with rounds, so many of their runs are not meant to finish.
        8 => settings
            .penalty(Penalty::Diagonal)
            .storage(pick(rng, &[Storage::Dense, Storage::Sparse]))
            .max_rounds(3000),
        _ => settings.paper(true).max_rounds(3000),
    };
    (topology.generate(pick(rng, &[6, 11, 24, 40]), seed).unwrap(), settings, tolerance)
}

fn widened(x: &[f64]) -> Vec<Wide> {
    x.iter().copied().map(wide).collect()
}

/// Each part of the stopping rule as a share of what it allows, for a run that claims to have converged.
fn shares_of_tolerance(
    model: &Model,
    optimum: &Optimum,
    solution: &Solution,
    tolerance: f64,
) -> Vec<(&'static str, f64)> {
    let (x, rows) = (reported(solution), model.rows.len() as f64);
    let terms = |row: &Vec<f64>| row.iter().zip(&x).map(|(a, x)| (a * x).abs()).sum::<f64>();
    let margin_noise = ROUNDING * model.rows.iter().map(terms).sum::<f64>() / rows;
    let (least, noise) = (optimum.objective.rounded().abs(), rows * margin_noise.powi(2));
    // The median of the targets' deviations is within this factor of their standard deviation.
    let unit = 2.0 * model.margin_unit();
    let level = if least <= noise { tolerance * rows * unit * unit } else { least };
    let gap = (model.objective(&widened(&x)) - optimum.objective).rounded();
    let mut shares = vec![("objective", gap / (tolerance * level + noise))];

    let means: Vec<f64> = (0..x.len()).map(|j| mean_and_deviation(&model.column(j)).0).collect();
    // With the margin at the columns' means in place of the intercept.
    let centred = |x: &[Wide]| {
        let at_means = x.iter().zip(&means).map(|(&x, &mean)| x * wide(mean)).sum();
        x[..model.features()].iter().copied().chain(model.intercept.then_some(at_means)).collect::<Vec<_>>()
    };
    let distance = |points: &[Vec<Wide>], centre: &[Wide]| {
        let squares = points
            .iter()
            .flat_map(|point| point.iter().zip(centre).map(|(&a, &b)| (a - b).rounded().powi(2)));
        (squares.sum::<f64>() / points.len() as f64).sqrt()
    };
    let is_measured = optimum.is_unique && solution.criterion != Criterion::ObjectiveGap;
    let centre = if is_measured { optimum.x.clone() } else { widened(&x) };
    let length = |x: &[Wide]| x.iter().map(|x| x.rounded().powi(2)).sum::<f64>().sqrt();
    let or_one =
        |size: f64| if size <= tolerance && solution.criterion != Criterion::Distance { 1.0 } else { size };
    let mut without_origin = centred(&centre);
    if let Some(intercept) = without_origin.get_mut(model.features()) {
        let is_of_residual = matches!(model.loss, Loss::Squares | Loss::Huber(_));
        let from_centre =
            intercept.rounded() - if is_of_residual { mean_and_deviation(&model.targets).0 } else { 0.0 };
        *intercept = wide(from_centre.hypot(unit));
    }
    let intercept_noise = if model.intercept { margin_noise } else { 0.0 };
    let allowed_centred = tolerance * or_one(length(&without_origin)) + intercept_noise;
    let centred_share = |points: &[Vec<Wide>]| {
        let points: Vec<Vec<Wide>> = points.iter().map(|point| centred(point)).collect();
        distance(&points, &centred(&centre)) / allowed_centred
    };
    // A slope's rounding error reaches the intercept times its column's mean.
    let offsets =
        (0..model.features()).map(|j| means[j].abs() / mean_and_deviation(&model.column(j)).1.max(1e-300));
    let magnified =
        if model.intercept { ROUNDING * unit * offsets.filter(|it| *it < 1e20).sum::<f64>() } else { 0.0 };
    let allowed = tolerance * or_one(length(&centre)) + intercept_noise + magnified;
    let (point, all) = ([widened(&x)], Vec::from_iter(agents(solution).iter().map(|agent| widened(agent))));
    shares.extend([
        ("point", distance(&point, &centre) / allowed),
        ("agents", (distance(&all, &centre) / allowed).min(ORIGIN_FACTOR * centred_share(&all))),
        ("centred point", centred_share(&point) / ORIGIN_FACTOR),
        ("centred agents", centred_share(&all) / ORIGIN_FACTOR),
    ]);
    shares
}

#[derive(Debug, PartialEq)]
enum Outcome {
    /// With the largest share of the tolerance.
    Converged(f64),
    FoundNoOptimum,
    FellShort(String),
    FalseClaim(String),
    /// The oracle could not say.
    Unjudged,
}

fn judge(seed: u64) -> Outcome {
    let rng = &mut ChaCha8Rng::seed_from_u64(seed);
    let intercept = rng.random_bool(0.7);
    let mut model = random_model(rng, intercept);
    add_oddity(rng, &mut model);
    if seed.is_multiple_of(3) {
        add_offsets(rng, &mut model);
    }
    let (graph, settings, tolerance) = random_run(rng, seed);
    let solution = solve(&model.problem(), &graph, &settings).unwrap();
    let (status, parameters) = (solution.status, solution.parameters);
    let what = format!(
        "seed {seed}: {} {}, intercept {intercept}, oddity {}, {} with {:?} in {}: {status} after {} rounds, {:?}",
        model.loss,
        model.regularizer,
        (model.rows.len() + model.features()) % 16,
        solution.method,
        parameters.penalty,
        solution.precision,
        solution.rounds,
        solution.notes
    );
    let claims_no_optimum = solution.notes.concat().contains("no finite optimum");
    if status != Status::Converged && !claims_no_optimum {
        return Outcome::FellShort(what);
    }
    match model.truth() {
        Truth::Unknown => {
            println!("not judged: {what}");
            Outcome::Unjudged
        }
        Truth::NoOptimum if claims_no_optimum => Outcome::FoundNoOptimum,
        Truth::Optimum(optimum) if !claims_no_optimum => {
            let shares = shares_of_tolerance(&model, &optimum, &solution, tolerance);
            match shares.iter().all(|(_, share)| *share <= 1.0) {
                true => Outcome::Converged(shares.iter().map(|(_, share)| *share).fold(0.0, f64::max)),
                false => Outcome::FalseClaim(format!("{what}: {shares:?} of {tolerance}")),
            }
        }
        _ => Outcome::FalseClaim(what),
    }
}

/// The results for these seeds, or for those of `DRUID_TEST_SEEDS=FIRST..END`, in any order.
fn for_seeds<T: Send>(usual: std::ops::Range<u64>, of_seed: impl Fn(u64) -> T + Sync) -> Vec<T> {
    let given = std::env::var("DRUID_TEST_SEEDS").ok();
    let ends = given.as_ref().and_then(|seeds| seeds.split_once(".."));
    let seeds = std::sync::Mutex::new(
        ends.map_or(usual, |(first, end)| first.parse().unwrap()..end.parse().unwrap()),
    );
    let work = || std::iter::from_fn(|| seeds.lock().unwrap().next()).map(&of_seed).collect::<Vec<T>>();
    std::thread::scope(|scope| {
        let threads: Vec<_> =
            (0..std::thread::available_parallelism().unwrap().get()).map(|_| scope.spawn(work)).collect();
        threads.into_iter().flat_map(|thread| thread.join().unwrap()).collect()
    })
}

#[test]
fn no_claim_of_convergence_or_of_no_optimum_is_false() {
    let outcomes: Vec<Outcome> = for_seeds(0..3000, judge);
    let (mut shares, mut false_claims) = (Vec::new(), Vec::new());
    for outcome in &outcomes {
        match outcome {
            Outcome::Converged(share) => shares.push(*share),
            Outcome::FalseClaim(what) => false_claims.push(what.as_str()),
            Outcome::FellShort(what) => println!("{what}"),
            _ => {}
        }
    }
    let count = |wanted: Outcome| outcomes.iter().filter(|&outcome| *outcome == wanted).count();
    let (without_optimum, unjudged) = (count(Outcome::FoundNoOptimum), count(Outcome::Unjudged));
    println!(
        "of {} runs, {} converged rightly, within {:.5} of the tolerance; {without_optimum} rightly found no optimum; \
         {} claims were false, and {unjudged} could not be judged",
        outcomes.len(),
        shares.len(),
        shares.iter().copied().fold(0.0, f64::max),
        false_claims.len(),
    );
    assert!(false_claims.is_empty(), "{}", false_claims.join("\n"));
    assert!(4 * shares.len() >= 3 * outcomes.len() && 200 * without_optimum >= outcomes.len());
    assert!(200 * unjudged <= outcomes.len());
}

#[test]
fn a_constant_added_to_a_column_or_the_target_hardly_changes_the_rounds() {
    let ratios_of = |seed: u64| {
        let rng = &mut ChaCha8Rng::seed_from_u64(seed);
        let model = random_model(rng, true);
        let graph = Topology::default_for(12).generate(12, seed).unwrap();
        let mut shifted = [model.clone(), model.clone()];
        shifted[0].shift_column(rng.random_range(0..model.features()), power_of_ten(rng, 0.0..9.0));
        shifted[1].shift_target(power_of_ten(rng, 0.0..9.0));
        let is_of_residual = matches!(model.loss, Loss::Squares | Loss::Huber(_));
        let mut ratios = Vec::new();
        for penalty in [Penalty::Curvature, Penalty::Local] {
            let settings = Settings::default().penalty(penalty).threads(1);
            let rounds =
                |model: &Model| f64::from(solve(&model.problem(), &graph, &settings).unwrap().rounds);
            let plain = rounds(&model);
            for (what, shifted) in
                ["a column", "the target"].iter().zip(&shifted).take(1 + usize::from(is_of_residual))
            {
                let what = format!(
                    "seed {seed}, {} {}, {penalty}, {what}: {plain} rounds",
                    model.loss, model.regularizer
                );
                ratios.push((rounds(shifted) / plain, what));
            }
        }
        ratios
    };
    let mut ratios: Vec<(f64, String)> = for_seeds(0..300, ratios_of).concat();
    ratios.sort_by(|a, b| a.0.total_cmp(&b.0));
    println!("{} ratios, from {:?} to {:?}", ratios.len(), ratios[0], ratios[ratios.len() - 1]);
    let all = ratios.len();
    ratios.retain(|(ratio, _)| !(0.5..=1.5).contains(ratio));
    println!("beyond a half: {ratios:#?}");
    // Two things do depend on the origin, and can tell on a run that ends slowly. An intercept far from the columns changes
    // the digits that the slopes need, and agents start at zero unless that is far from the targets.
    assert!(200 * ratios.len() <= all);
}
