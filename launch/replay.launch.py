"""The planner fed by `ros2 bag play`, in the bag's time and with the bag's settings."""

import subprocess
import sys
import tempfile
from pathlib import Path

import yaml
from ament_index_python import get_package_prefix
from launch import Action, LaunchContext, LaunchDescription
from launch.actions import (
    DeclareLaunchArgument,
    ExecuteProcess,
    IncludeLaunchDescription,
    LogInfo,
    OpaqueFunction,
    Shutdown,
)
from launch.events.process import ProcessExited
from launch.substitutions import LaunchConfiguration, PathJoinSubstitution
from launch_ros.substitutions import FindPackageShare

# What the planner itself recorded is played aside, or it would mix with what it publishes now.
OUTPUTS = ["trajectory", "autoware_trajectory", "is_completed", "path", "report", "markers"]
OUTPUTS += ["status", "restriction", "settings"]
PREFIX = Path(get_package_prefix("ipf_planner"))


def launch_file(name: str) -> PathJoinSubstitution:
    return PathJoinSubstitution([FindPackageShare("ipf_planner"), "launch", f"{name}.launch.py"])


def recorded_topics(bag: Path) -> set[str]:
    metadata = (bag if bag.is_dir() else bag.parent) / "metadata.yaml"
    if not metadata.is_file():
        return set()
    information = yaml.safe_load(metadata.read_text())["rosbag2_bagfile_information"]
    topics = information["topics_with_message_count"]
    return {topic["topic_metadata"]["name"] for topic in topics if topic["message_count"]}


def recorded_settings(bag: Path, namespace: str) -> str:
    """Writes the bag's settings to a parameter file, and returns its name."""
    replay = [str(PREFIX / "bin/ipf"), "replay", str(bag), "--namespace", namespace or "/"]
    check, settings = (
        subprocess.run([*replay, *flags], capture_output=True, text=True, check=False)
        for flags in (["--check", "--json"], ["--print-settings"])
    )
    if settings.returncode:
        raise RuntimeError(settings.stderr)
    if yaml.safe_load(check.stdout)["settings"] != "bag":
        raise RuntimeError(f"{bag} holds no settings: describe the vehicle with params_file")
    with tempfile.NamedTemporaryFile("w", suffix=".yaml", delete=False) as file:
        yaml.safe_dump({"/**": {"ros__parameters": yaml.safe_load(settings.stdout)}}, file)
    return file.name


def replay(context: LaunchContext) -> list[Action]:
    def argument(name: str) -> str:
        return LaunchConfiguration(name).perform(context)

    def ended(event: ProcessExited, _: LaunchContext) -> Action:
        if event.returncode and not context.is_shutdown:
            raise RuntimeError("the replay has failed")
        if argument("rviz").lower() == "true":
            return LogInfo(msg="The bag has ended. RViz stays open until you press Ctrl+C.")
        return Shutdown()

    bag, namespace = Path(argument("bag")).expanduser(), argument("ipf_namespace")
    if not bag.exists():
        raise FileNotFoundError(f"bag: there is no {bag.absolute()}")
    node = Path("/", namespace, "ipf_planner")
    # Beside the bag's own clock, a second one would make the time jump to and fro.
    clock = [] if "/clock" in recorded_topics(bag) else ["--clock", "200"]
    aside = [f"{node}/{name}:=/recorded/{name}" for name in OUTPUTS]
    play = [sys.executable, str(PREFIX / "lib/ipf_planner/play_to_planner.py"), str(node), str(bag)]
    play += [*clock, "--rate", argument("rate"), "--remap", *aside]
    file = argument("params_file") or recorded_settings(bag, namespace)
    settings = [("use_sim_time", "true"), ("params_file", file)]
    return [
        IncludeLaunchDescription(launch_file("planner"), launch_arguments=settings),
        ExecuteProcess(cmd=play, name="player", output="screen", on_exit=ended),
    ]


def generate_launch_description() -> LaunchDescription:
    arguments = [
        ("bag", None, "The recording to play"),
        ("params_file", "", "The planner's parameters; if empty, those in the bag"),
        ("rate", "1.0", "How fast to play it"),
        ("ipf_namespace", "", "The namespace that the planner had"),
        ("rviz", "false", "Start RViz"),
    ]
    declarations = [
        DeclareLaunchArgument(name, default_value=default, description=description)
        for name, default, description in arguments
    ]
    isolate = IncludeLaunchDescription(launch_file("isolate"))
    return LaunchDescription([*declarations, isolate, OpaqueFunction(function=replay)])
