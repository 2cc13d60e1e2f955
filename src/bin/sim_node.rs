//! The `sim_node` program.

fn main() {}
