//! Reads one data file and prints its rows and the seconds taken, for `run.py`.

use std::time::Instant;

use druid_solver::io::DataReader;

fn main() -> druid_solver::Result<()> {
    let Some(path) = std::env::args().nth(1).filter(|argument| !argument.starts_with('-')) else {
        eprintln!("skipped: benches/reading/run.py drives this benchmark");
        return Ok(());
    };
    let start = Instant::now();
    let data = DataReader::new().read(path)?.dataset;
    println!("{} {}", data.rows(), start.elapsed().as_secs_f64());
    Ok(())
}
