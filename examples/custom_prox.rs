//! The group lasso, as a regularizer of your own: coefficients vanish in pairs.

use druid_solver::{CustomProx, Problem, Regularizer, Result, Settings, Synthetic, Topology, solve};

/// γ times the sum of the groups' Euclidean lengths.
struct GroupLasso {
    gamma: f64,
    group: usize,
}

fn length(x: &[f64]) -> f64 {
    x.iter().map(|x| x * x).sum::<f64>().sqrt()
}

impl CustomProx for GroupLasso {
    fn name(&self) -> &str {
        "group lasso"
    }

    fn value(&self, x: &[f64]) -> f64 {
        self.gamma * x.chunks(self.group).map(length).sum::<f64>()
    }

    fn prox(&self, x: &mut [f64], step: f64) {
        for group in x.chunks_mut(self.group) {
            let kept = (1.0 - step * self.gamma / length(group)).max(0.0);
            group.iter_mut().for_each(|x| *x *= kept);
        }
    }
}

fn main() -> Result<()> {
    let graph = Topology::default_for(50).generate(50, 0)?;
    let regularizer = Regularizer::custom(GroupLasso { gamma: 300.0, group: 2 });
    let problem = Problem::new(Synthetic::new(20, 12).generate(50)?).regularizer(regularizer);
    let solution = solve(&problem, &graph, &Settings::default())?;
    println!("{} after {} rounds", solution.status, solution.rounds);
    solution.x.chunks(2).for_each(|group| println!("{group:8.4?}"));
    Ok(())
}
