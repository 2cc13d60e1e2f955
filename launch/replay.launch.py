"""The planner fed by `ros2 bag play`, in the bag's time."""

from pathlib import Path

import yaml
from launch import LaunchContext, LaunchDescription
from launch.actions import (
    DeclareLaunchArgument,
    ExecuteProcess,
    IncludeLaunchDescription,
    OpaqueFunction,
    Shutdown,
)
from launch.substitutions import LaunchConfiguration, PathJoinSubstitution
from launch_ros.substitutions import FindPackageShare

# What the planner itself recorded is played aside, or it would mix with what it publishes now.
OUTPUTS = ["trajectory", "autoware_trajectory", "is_completed", "path", "report", "markers"]
OUTPUTS += ["status", "restriction", "settings"]


def has_clock(bag: Path) -> bool:
    metadata = (bag if bag.is_dir() else bag.parent) / "metadata.yaml"
    if not metadata.is_file():
        return False
    topics = yaml.safe_load(metadata.read_text())["rosbag2_bagfile_information"]
    return any(
        topic["topic_metadata"]["name"] == "/clock" and topic["message_count"]
        for topic in topics["topics_with_message_count"]
    )


def player(context: LaunchContext) -> list[ExecuteProcess]:
    bag, rate = (LaunchConfiguration(name).perform(context) for name in ("bag", "rate"))
    # Beside the bag's own clock, a second one would make the time jump to and fro.
    clock = [] if has_clock(Path(bag)) else ["--clock", "200"]
    aside = [f"/ipf_planner/{name}:=/recorded/{name}" for name in OUTPUTS]
    play = ["ros2", "bag", "play", bag, *clock, "--delay", "2", "--rate", rate, "--remap", *aside]
    return [ExecuteProcess(cmd=play, output="screen", on_exit=Shutdown())]


def generate_launch_description() -> LaunchDescription:
    isolate, planner = (
        PathJoinSubstitution([FindPackageShare("ipf_planner"), "launch", f"{name}.launch.py"])
        for name in ("isolate", "planner")
    )
    settings = [("use_sim_time", "true"), ("params_file", LaunchConfiguration("params_file"))]
    return LaunchDescription(
        [
            DeclareLaunchArgument("bag", description="The recording to play"),
            DeclareLaunchArgument("params_file", description="The recorded vehicle's parameters"),
            DeclareLaunchArgument("rate", default_value="1.0", description="How fast to play it"),
            IncludeLaunchDescription(isolate),
            IncludeLaunchDescription(planner, launch_arguments=settings),
            OpaqueFunction(function=player),
        ]
    )
