//! A hundred sensors on a grid fit one sparse model, and none of them shares a measurement.

use druid_solver::{Control, Problem, Progress, Regularizer, Result, Settings, Solver, Synthetic, Topology};

fn main() -> Result<()> {
    let agents = 100;
    let graph = Topology::Grid.generate(agents, 0)?;
    // `Dataset::new` takes your own numbers, and `io::DataReader` reads a file.
    let data = Synthetic::new(5, 8).generate(agents)?;
    let problem = Problem::new(data).regularizer(Regularizer::L1(50.0)).intercept(true);
    // Each sensor is awake in four rounds out of five.
    let settings = Settings::default().active(0.8);

    let mut log = |progress: &mut Progress<'_, '_>| {
        if progress.round().is_multiple_of(20) {
            println!("round {:>3}: objective {:.6}", progress.round(), progress.objective()?);
        }
        Ok(Control::Continue)
    };
    let solution = Solver::new(&problem, &graph, &settings).observer(&mut log).solve()?;

    println!("{} after {} rounds on the {} backend", solution.status, solution.rounds, solution.backend);
    println!("x = {:.4?}", solution.x);
    Ok(())
}
