//! The `druid` command line.

use std::process::ExitCode;

use druid_solver::cli;

// With the bindings, the library has installed it already.
#[cfg(not(feature = "python"))]
#[global_allocator]
static ALLOCATOR: cli::Allocator = cli::Allocator;

fn main() -> ExitCode {
    ExitCode::from(cli::main(std::env::args_os()))
}

#[cfg(test)]
mod tests {
    use std::process::Command;

    use druid_solver::{OutputFile, cli};

    /// The test starts itself again, with the file to write in this variable.
    const OUTPUT: &str = "DRUID_TEST_OUTPUT";

    #[test]
    fn a_failed_allocation_is_an_error_that_leaves_the_earlier_output() {
        if let Some(path) = std::env::var_os(OUTPUT) {
            assert_eq!(cli::main(["druid", "--version"].map(Into::into)), 0);
            let too_large = || std::hint::black_box(vec![0u8; 1 << 62]);
            OutputFile::new(path).unwrap().write(|file| file.write_all(&too_large())).unwrap();
        }
        let folder = tempfile::tempdir().unwrap();
        let path = folder.path().join("out.csv");
        std::fs::write(&path, "earlier").unwrap();
        let mut again = Command::new(std::env::current_exe().unwrap());
        let output = again.arg("a_failed_allocation").env(OUTPUT, &path).output().unwrap();
        let message = String::from_utf8_lossy(&output.stderr);
        assert!(message.starts_with("error: out of memory") && message.lines().count() == 1, "{message}");
        assert_eq!(output.status.code(), Some(2));
        assert_eq!(std::fs::read_to_string(&path).unwrap(), "earlier");
        assert_eq!(std::fs::read_dir(folder.path()).unwrap().count(), 1);
    }
}
