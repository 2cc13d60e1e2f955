//! The `planner_node` program.

fn main() {}
