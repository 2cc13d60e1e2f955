"""Keeps all that is started after it away from any vehicle: on this machine, in another domain."""

import os

from launch import Action, LaunchContext, LaunchDescription
from launch.actions import (
    DeclareLaunchArgument,
    LogInfo,
    OpaqueFunction,
    SetEnvironmentVariable,
    UnsetEnvironmentVariable,
)
from launch.substitutions import LaunchConfiguration

# Each of these can lead the middleware to other machines.
PEERS = ["ROS_STATIC_PEERS", "ROS_DISCOVERY_SERVER", "CYCLONEDDS_URI"]
PEERS += ["FASTRTPS_DEFAULT_PROFILES_FILE", "FASTDDS_DEFAULT_PROFILES_FILE"]


def isolate(context: LaunchContext) -> list[Action]:
    if LaunchConfiguration("isolated").perform(context).lower() == "false":
        return []
    own = {"ROS_DOMAIN_ID": LaunchConfiguration("domain_id").perform(context)}
    if os.environ.get("ROS_DISTRO") == "humble":
        own["ROS_LOCALHOST_ONLY"] = "1"
    else:
        own["ROS_AUTOMATIC_DISCOVERY_RANGE"] = "LOCALHOST"
    exports = " ".join(f"{name}={value}" for name, value in own.items())
    return [
        *(UnsetEnvironmentVariable(name) for name in PEERS if name in os.environ),
        *(SetEnvironmentVariable(name, value) for name, value in own.items()),
        LogInfo(msg=f"This run is kept apart from any vehicle. To join it: export {exports}"),
    ]


def generate_launch_description() -> LaunchDescription:
    domain = "98" if os.environ.get("ROS_DOMAIN_ID") == "99" else "99"
    arguments = [
        ("isolated", "true", "Keep to this machine, and out of the shell's ROS domain"),
        ("domain_id", domain, "The ROS domain of an isolated run"),
    ]
    declarations = [
        DeclareLaunchArgument(name, default_value=default, description=description)
        for name, default, description in arguments
    ]
    return LaunchDescription([*declarations, OpaqueFunction(function=isolate)])
