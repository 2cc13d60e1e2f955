//! The `ipf` program.

fn main() -> std::process::ExitCode {
    ipf_planner::cli::main()
}
