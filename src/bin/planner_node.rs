//! The planner as a ROS 2 node.

fn main() -> std::process::ExitCode {
    ipf_planner::ros::planner_node()
}
