//! A simulated car for the planner node to drive.

fn main() -> std::process::ExitCode {
    ipf_planner::sim_node::main()
}
