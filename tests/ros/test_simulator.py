"""The planner and the simulated car, with its own follower and with the follower node."""

import subprocess

import pytest
from nav_msgs.msg import Odometry

from client import NODES, PATIENCE, PREFIX
from scene import UNHURRIED

SCENARIO = PREFIX / "share/ipf_planner/examples/s_curve.yaml"


@pytest.mark.parametrize("own", [{}, {"built_in_follower": False}])
def test_the_simulated_car_reaches_its_goal_and_leaves_a_picture(client, tmp_path, own):
    picture = tmp_path / "drive.svg"
    client.start_planner(**UNHURRIED, use_sim_time=True)
    if own:
        client.spawn("follower_node", follower__output="ackermann", use_sim_time=True)
    simulator = client.spawn(
        "sim_node", scenario=SCENARIO, plot=picture, exit_at_goal=True, use_sim_time=True, **own
    )
    assert simulator.wait(300) == 0
    assert "Lateral error" in picture.read_text()


def test_the_simulator_leaves_a_vehicles_planner_alone(client, capfd):
    client.node.create_publisher(Odometry, "odom", 1)
    assert client.spawn("sim_node", scenario=SCENARIO).wait(PATIENCE) == 2
    assert "already publishes `odom`" in capfd.readouterr().err


@pytest.mark.parametrize(
    "kept", [{"ROS_LOCALHOST_ONLY": "1"}, {"ROS_AUTOMATIC_DISCOVERY_RANGE": "LOCALHOST"}]
)
def test_the_wrapper_for_large_inputs_leaves_discovery_as_it_is(kept):
    command = [NODES / "with_large_inputs", "env"]
    lines = subprocess.check_output(command, env=kept | {"PATH": "/usr/bin:/bin"}, text=True)
    assert dict(line.split("=") for line in lines.split() if line.startswith("ROS_")) == kept
