"""The planner, and RViz if asked for."""

from launch import LaunchDescription
from launch.actions import DeclareLaunchArgument, Shutdown
from launch.conditions import IfCondition
from launch.substitutions import LaunchConfiguration, PathJoinSubstitution
from launch_ros.actions import Node
from launch_ros.substitutions import FindPackageShare

TOPICS = ["map", "map_updates", "obstacles", "points", "plan", "goal_pose", "odom"]


def generate_launch_description() -> LaunchDescription:
    share = FindPackageShare("ipf_planner")
    clock = {"use_sim_time": LaunchConfiguration("use_sim_time")}
    return LaunchDescription(
        [
            DeclareLaunchArgument(
                "params_file",
                default_value=PathJoinSubstitution([share, "config", "sedan.yaml"]),
                description="The planner's parameters",
            ),
            DeclareLaunchArgument(
                "use_sim_time", default_value="false", description="Take the time from /clock"
            ),
            DeclareLaunchArgument("rviz", default_value="false", description="Start RViz"),
            *(
                DeclareLaunchArgument(topic, default_value=topic, description=f"Topic of `{topic}`")
                for topic in TOPICS
            ),
            Node(
                package="ipf_planner",
                executable="planner_node",
                parameters=[LaunchConfiguration("params_file"), clock],
                remappings=[(topic, LaunchConfiguration(topic)) for topic in TOPICS],
                output="screen",
                on_exit=Shutdown(),
            ),
            Node(
                package="rviz2",
                executable="rviz2",
                arguments=["-d", PathJoinSubstitution([share, "rviz", "planner.rviz"])],
                parameters=[clock],
                remappings=[(topic, LaunchConfiguration(topic)) for topic in TOPICS],
                condition=IfCondition(LaunchConfiguration("rviz")),
            ),
        ]
    )
