//! The `druid` command line.

fn main() {}
