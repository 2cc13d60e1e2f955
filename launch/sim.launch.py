"""The planner driving a simulated car. With rviz:=true, click goals with "2D Goal Pose"."""

from pathlib import Path

from launch import LaunchContext, LaunchDescription
from launch.actions import (
    DeclareLaunchArgument,
    IncludeLaunchDescription,
    OpaqueFunction,
    Shutdown,
)
from launch.substitutions import LaunchConfiguration, PathJoinSubstitution
from launch_ros.actions import Node
from launch_ros.substitutions import FindPackageShare


def shared(*parts: str) -> PathJoinSubstitution:
    return PathJoinSubstitution([FindPackageShare("ipf_planner"), *parts])


def simulator(context: LaunchContext) -> list[Node]:
    def argument(name: str) -> str:
        return LaunchConfiguration(name).perform(context)

    file, scenario = (
        str(Path(argument(name)).expanduser()) for name in ("params_file", "scenario")
    )
    own = {"scenario": scenario, "shared_domain": argument("isolated").lower() == "false"}
    return [
        Node(
            package="ipf_planner",
            executable="sim_node",
            namespace=argument("ipf_namespace") or None,
            parameters=[file, own],
            output="screen",
            on_exit=Shutdown(),
        )
    ]


def generate_launch_description() -> LaunchDescription:
    arguments = [
        ("scenario", shared("examples", "parking.yaml"), "The scene to drive in"),
        ("params_file", shared("config", "sedan.yaml"), "The planner's parameters"),
    ]
    declarations = [
        DeclareLaunchArgument(name, default_value=default, description=description)
        for name, default, description in arguments
    ]
    return LaunchDescription(
        [
            *declarations,
            IncludeLaunchDescription(shared("launch", "isolate.launch.py")),
            IncludeLaunchDescription(
                shared("launch", "planner.launch.py"),
                launch_arguments=[("params_file", LaunchConfiguration("params_file"))],
            ),
            OpaqueFunction(function=simulator),
        ]
    )
