//! Gradient tracking, as a method of your own: solved, and then set beside DRUID and NIDS.

use druid_solver::study::compare::{Comparison, Contender};
use druid_solver::{
    Control, Method, Problem, Program, Progress, Result, Settings, Synthetic, Topology, solve,
};

fn main() -> Result<()> {
    let tracking = Program::new("tracking", |net, [x, y, old]| {
        let x = net.mix(x) - net.step() * y;
        let new = net.gradient(x);
        [x, net.mix(y) + new - old, new]
    })?;
    let settings = Settings::default().program(tracking);

    let graph = Topology::default_for(50).generate(50, 0)?;
    let problem = Problem::new(Synthetic::new(20, 8).generate(50)?);
    let solution = solve(&problem, &graph, &settings)?;
    println!("{} after {} rounds", solution.status, solution.rounds);

    let mut comparison = Comparison::new([1e-6])?;
    let mut unwatched = |_: &mut Progress<'_, '_>| Ok(Control::Continue);
    for method in [Method::Custom, Method::Newton, Method::Nids] {
        comparison.run(Contender::new(method).tuned(12), &problem, &graph, &settings, &mut unwatched)?;
    }
    comparison.standings().iter().for_each(|entry| println!("{}: {} rounds", entry.method, entry.rounds));
    Ok(())
}
