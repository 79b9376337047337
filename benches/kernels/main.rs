//! The cpu backend's kernels, each timed in a round whose shape leaves little else to do.
//!
//!     cargo bench --bench kernels [NAME]

use std::cell::LazyCell;

use criterion::{Criterion, SamplingMode, Throughput, criterion_group, criterion_main};
use druid_solver::study::bench::Trial;
use druid_solver::{Loss, Method, Precision, Problem, Regularizer, Settings, Synthetic, Topology};

/// Few enough that a quasi-Newton model is still learning in the last of them.
const ROUNDS: u32 = 20;

fn kernels(criterion: &mut Criterion) {
    use Loss::{Logistic, Squares};
    use Method::{Bfgs, Gradient, Lbfgs, Newton};
    let paper = |method| Settings::default().method(method).paper(true);
    // Each with its agents, rows an agent, features and degree.
    let cases = [
        ("gradient", [200, 100, 22, 4], Logistic, paper(Gradient)),
        ("hessian", [200, 400, 22, 4], Logistic, paper(Newton)),
        ("hessian-in-pieces", [20, 2500, 22, 4], Logistic, paper(Newton)),
        ("hessian-mostly-asleep", [1000, 100, 22, 4], Logistic, paper(Newton).active(0.1)),
        ("cholesky", [64, 24, 64, 4], Logistic, paper(Newton)),
        ("woodbury", [200, 8, 128, 4], Logistic, paper(Newton)),
        ("triangular-solves", [1000, 44, 22, 4], Squares, paper(Newton)),
        ("gram-product", [1000, 44, 22, 4], Squares, paper(Gradient)),
        ("bfgs", [200, 2, 64, 4], Squares, paper(Bfgs)),
        ("lbfgs", [200, 2, 128, 4], Squares, paper(Lbfgs)),
        ("coupled-prox", [1000, 44, 22, 4], Squares, Settings::default()),
        ("gather", [50_000, 1, 8, 16], Squares, paper(Gradient)),
        ("gather-with-failures", [50_000, 1, 8, 16], Squares, paper(Gradient).link_failure(0.1)),
    ];
    for (name, [agents, rows, features, degree], loss, settings) in cases {
        let mut group = criterion.benchmark_group(name);
        group.throughput(Throughput::Elements(agents as u64 * u64::from(ROUNDS)));
        group.sampling_mode(SamplingMode::Flat).sample_size(20);
        for precision in [Precision::F32, Precision::F64] {
            // Only a benchmark that passes the filter is set up.
            let mut trial = LazyCell::new(|| {
                let data = Synthetic::new(rows, features).loss(&loss).generate(agents).unwrap();
                let l1 = Regularizer::L1(4.0 * (data.rows() as f64).sqrt());
                let problem = Problem::new(data).loss(loss.clone()).regularizer(l1);
                let graph = Topology::Regular(degree).generate(agents, 0).unwrap();
                Trial::new(&problem, &graph, &settings.clone().precision(precision).threads(1)).unwrap()
            });
            group.bench_function(precision.to_string(), |bencher| {
                bencher.iter_custom(|count| (0..count).map(|_| trial.time(ROUNDS).unwrap()).sum());
            });
        }
    }
}

criterion_group!(benches, kernels);
criterion_main!(benches);
