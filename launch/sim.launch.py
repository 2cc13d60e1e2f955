"""The planner driving a simulated car. With rviz:=true, click goals with "2D Goal Pose"."""

from launch import LaunchDescription
from launch.actions import DeclareLaunchArgument, IncludeLaunchDescription, Shutdown
from launch.substitutions import LaunchConfiguration, PathJoinSubstitution
from launch_ros.actions import Node
from launch_ros.substitutions import FindPackageShare


def generate_launch_description() -> LaunchDescription:
    share = FindPackageShare("ipf_planner")
    scenario = {"scenario": LaunchConfiguration("scenario")}
    return LaunchDescription(
        [
            DeclareLaunchArgument(
                "scenario",
                default_value=PathJoinSubstitution([share, "examples", "parking.yaml"]),
                description="The scene to drive in",
            ),
            IncludeLaunchDescription(PathJoinSubstitution([share, "launch", "planner.launch.py"])),
            Node(
                package="ipf_planner",
                executable="sim_node",
                parameters=[LaunchConfiguration("params_file"), scenario],
                output="screen",
                on_exit=Shutdown(),
            ),
        ]
    )
