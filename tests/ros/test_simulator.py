"""Both nodes together."""

from client import PREFIX
from scene import UNHURRIED


def test_the_simulated_car_reaches_its_goal_and_leaves_a_picture(client, tmp_path):
    picture = tmp_path / "drive.svg"
    scenario = PREFIX / "share/ipf_planner/examples/s_curve.yaml"
    client.start_planner(**UNHURRIED, use_sim_time=True)
    simulator = client.spawn(
        "sim_node", scenario=scenario, plot=picture, exit_at_goal=True, use_sim_time=True
    )
    assert simulator.wait(300) == 0
    assert "Lateral error" in picture.read_text()
