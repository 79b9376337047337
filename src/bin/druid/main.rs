//! The `druid` command line.

mod input;

fn main() {}
