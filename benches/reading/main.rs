//! Reads one data file and prints its rows for `run.py`, which times it.

use druid_solver::io::DataReader;

fn main() -> druid_solver::Result<()> {
    let Some(path) = std::env::args().nth(1).filter(|argument| !argument.starts_with('-')) else {
        eprintln!("skipped: benches/reading/run.py drives this benchmark");
        return Ok(());
    };
    println!("{}", DataReader::new().read(path)?.dataset.rows());
    Ok(())
}
