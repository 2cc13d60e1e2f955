"""The planner and the follower, to be included beside nav2_bringup. See docs/nav2.md.

Of Nav2's arguments it shares only `namespace` and `use_sim_time`, which mean the same here.
"""

from pathlib import Path

from launch import LaunchContext, LaunchDescription
from launch.actions import DeclareLaunchArgument, OpaqueFunction, Shutdown
from launch.substitutions import LaunchConfiguration, PathJoinSubstitution
from launch_ros.actions import Node
from launch_ros.substitutions import ExecutableInPackage, FindPackageShare

DEFAULTS = PathJoinSubstitution([FindPackageShare("ipf_planner"), "config", "nav2.yaml"])
TOPICS = {
    "odom": "odom",
    # The collision monitor's input. It stops the car for a dead lidar, which no costmap shows.
    "cmd_vel": "cmd_vel_smoothed",
    "speed_mask": "speed_mask",
    "speed_filter_info": "speed_filter_info",
}
COSTMAPS = {
    "map": "global_costmap/costmap",
    "map_updates": "global_costmap/costmap_updates",
    "local_map": "local_costmap/costmap",
    "local_map_updates": "local_costmap/costmap_updates",
    "costmap_footprint": "global_costmap/published_footprint",
}


def nodes(context: LaunchContext) -> list[Node]:
    def argument(name: str) -> str:
        return LaunchConfiguration(name).perform(context)

    # Launch would pass over a file that does not exist.
    file = Path(argument("ipf_params_file")).expanduser()
    if not file.is_file():
        raise FileNotFoundError(f"ipf_params_file: there is no file {file.absolute()}")
    own = {"use_sim_time": argument("use_sim_time").lower() == "true", "inputs.stack": "nav2"}
    shared = {
        "package": "ipf_planner",
        "namespace": argument("namespace") or None,
        "parameters": [DEFAULTS, str(file), own],
        "remappings": [
            *COSTMAPS.items(),
            *((topic, argument(f"{topic}_topic")) for topic in TOPICS),
            # As Nav2 does, so that each namespace has its own transforms.
            ("/tf", "tf"),
            ("/tf_static", "tf_static"),
        ],
        "output": "screen",
    }
    # Nav2's lifecycle manager does not watch these two, so the death of either ends the launch.
    with_large_inputs = [ExecutableInPackage("with_large_inputs", "ipf_planner")]
    return [
        Node(executable=name, exec_name=name, prefix=prefix, on_exit=Shutdown(), **shared)
        for name, prefix in [("planner_node", with_large_inputs), ("follower_node", None)]
    ]


def generate_launch_description() -> LaunchDescription:
    arguments = [
        ("ipf_params_file", None, "The vehicle, the limits and the follower's parameters"),
        ("namespace", "", "Nav2's namespace"),
        ("use_sim_time", "false", "Take the time from /clock"),
        *((f"{topic}_topic", name, f"The topic of `{topic}`") for topic, name in TOPICS.items()),
    ]
    declarations = [
        DeclareLaunchArgument(name, default_value=default, description=description)
        for name, default, description in arguments
    ]
    return LaunchDescription([*declarations, OpaqueFunction(function=nodes)])
