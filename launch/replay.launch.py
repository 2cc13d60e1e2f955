"""The planner fed by `ros2 bag play`, in the bag's time."""

from launch import LaunchDescription
from launch.actions import DeclareLaunchArgument, ExecuteProcess, IncludeLaunchDescription, Shutdown
from launch.substitutions import LaunchConfiguration, PathJoinSubstitution
from launch_ros.substitutions import FindPackageShare

# What the planner itself recorded is played aside, or it would mix with what it publishes now.
OUTPUTS = ["trajectory", "autoware_trajectory", "path", "report", "markers"]


def generate_launch_description() -> LaunchDescription:
    planner = PathJoinSubstitution([FindPackageShare("ipf_planner"), "launch", "planner.launch.py"])
    play = ["ros2", "bag", "play", LaunchConfiguration("bag"), "--clock", "200", "--delay", "2"]
    aside = [f"/ipf_planner/{name}:=/recorded/{name}" for name in OUTPUTS]
    return LaunchDescription(
        [
            DeclareLaunchArgument("bag", description="The recording to play"),
            DeclareLaunchArgument("rate", default_value="1.0", description="How fast to play it"),
            IncludeLaunchDescription(planner, launch_arguments=[("use_sim_time", "true")]),
            ExecuteProcess(
                cmd=[*play, "--rate", LaunchConfiguration("rate"), "--remap", *aside],
                output="screen",
                on_exit=Shutdown(),
            ),
        ]
    )
