//! The trajectory follower as a ROS 2 node.

fn main() -> std::process::ExitCode {
    ipf_planner::ros::follower_node()
}
