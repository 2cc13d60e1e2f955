//! The `ipf` program.

fn main() {}
