"""The planner and the simulated car, with its own follower and with the follower node."""

import pytest

from client import PREFIX
from scene import UNHURRIED


@pytest.mark.parametrize("own", [{}, {"built_in_follower": False}])
def test_the_simulated_car_reaches_its_goal_and_leaves_a_picture(client, tmp_path, own):
    picture = tmp_path / "drive.svg"
    scenario = PREFIX / "share/ipf_planner/examples/s_curve.yaml"
    client.start_planner(**UNHURRIED, use_sim_time=True)
    if own:
        client.spawn("follower_node", follower__output="ackermann", use_sim_time=True)
    simulator = client.spawn(
        "sim_node", scenario=scenario, plot=picture, exit_at_goal=True, use_sim_time=True, **own
    )
    assert simulator.wait(300) == 0
    assert "Lateral error" in picture.read_text()
