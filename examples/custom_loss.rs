//! Robust regression with a loss of your own, log cosh, on the CPU and on the GPU.

use druid_solver::{
    Backend, CustomLoss, Loss, Problem, Result, Settings, Synthetic, Topology, adapters, solve,
};

struct LogCosh;

impl CustomLoss for LogCosh {
    fn name(&self) -> &str {
        "log-cosh"
    }

    fn value(&self, margin: f64, target: f64) -> f64 {
        let size = (margin - target).abs();
        size + (-2.0 * size).exp().ln_1p() - std::f64::consts::LN_2
    }

    fn derivatives(&self, margin: f64, target: f64) -> (f64, f64) {
        let slope = (margin - target).tanh();
        (slope, 1.0 - slope * slope)
    }

    fn curvature_bound(&self) -> Option<f64> {
        Some(1.0)
    }

    // WGSL's own tanh lacks f64 and overflows on some drivers, so this goes through exp(−2|r|).
    fn wgsl(&self) -> Option<&str> {
        Some(
            "fn loss_derivatives(z: real, y: real) -> vec2<real> {
                let decay = real_exp(-2.0 * abs(z - y));
                let size = (1.0 - decay) / (1.0 + decay);
                return vec2(select(size, -size, z < y), 1.0 - size * size);
            }",
        )
    }
}

fn main() -> Result<()> {
    let graph = Topology::default_for(50).generate(50, 0)?;
    let problem = Problem::new(Synthetic::new(20, 5).generate(50)?).loss(Loss::custom(LogCosh));
    for backend in [Backend::Cpu, Backend::Gpu] {
        if backend == Backend::Gpu && adapters().is_empty() {
            println!("gpu: there is no adapter on this machine");
            continue;
        }
        let solution = solve(&problem, &graph, &Settings::default().backend(backend))?;
        println!("{backend}: {} after {} rounds, x = {:.5?}", solution.status, solution.rounds, solution.x);
    }
    Ok(())
}
