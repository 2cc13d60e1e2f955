"""Parameters at the start and at run time."""

import pytest
from ipf_planner.msg import Trajectory
from rcl_interfaces import srv
from rcl_interfaces.msg import Log
from rclpy.parameter import Parameter
from rclpy.qos import QoSProfile

from client import LATCHED, PATIENCE, PREFIX
from scene import UNHURRIED, route, street

CONFIG = PREFIX / "share/ipf_planner/config"


def messages(changes):
    return [Parameter(name, value=value).to_parameter_msg() for name, value in changes.items()]


def get(client, *names):
    answer = client.call("ipf_planner/get_parameters", srv.GetParameters, names=names)
    return [value.double_value for value in answer.values]


@pytest.mark.parametrize(("file", "wheelbase"), [("sedan.yaml", 2.87), ("van.yaml", 3.72)])
def test_the_shipped_files_load_and_every_parameter_is_described(client, file, wheelbase):
    client.start_planner("--params-file", str(CONFIG / file))
    assert get(client, "vehicle.wheelbase", "limits.max_steering_rate") == [wheelbase, 0.7]
    names = client.call("ipf_planner/list_parameters", srv.ListParameters).result.names
    answer = client.call("ipf_planner/describe_parameters", srv.DescribeParameters, names=names)
    assert [item.name for item in answer.descriptors if not item.description] == ["use_sim_time"]


@pytest.mark.parametrize(
    ("parameters", "cause"),
    [({"vehicle__width": -1}, "vehicle.width"), ({"limits__max_sped": 2}, "`max_speed`")],
)
def test_a_bad_parameter_stops_the_start(client, capfd, parameters, cause):
    assert client.spawn("planner_node", **parameters).wait(PATIENCE) == 2
    assert cause in capfd.readouterr().err


def test_it_does_not_start_without_being_told_the_vehicle(client, capfd):
    assert client.spawn("planner_node", vehicle__width=2.0).wait(PATIENCE) == 2
    said = capfd.readouterr().err
    assert "set vehicle.wheelbase, vehicle.front_overhang" in said and "ros__parameters" in said


@pytest.mark.parametrize("node", ["planner_node", "follower_node", "sim_node"])
def test_a_parameter_file_that_cannot_be_read_is_named(client, capfd, tmp_path, node):
    broken = tmp_path / "broken.yaml"
    broken.write_text("/**:\n\tros__parameters: {}")
    for file, cause in [("~/van.yaml", "$HOME"), (str(broken), "not tabs")]:
        assert client.spawn(node, "--params-file", file).wait(PATIENCE) == 2
        said = capfd.readouterr().err
        assert file in said and cause in said and "panicked" not in said


def test_a_valid_change_takes_effect_and_an_invalid_one_none(client):
    client.start_planner(**UNHURRIED)
    trajectories = client.listen("ipf_planner/trajectory", Trajectory)
    client.send("map", street())
    client.send("plan", route())
    client.report("ok")

    changes = {"limits.max_speed": 2, "limits.max_curvature": -1.0, "inputs.frame": "odom"}
    answer = client.call(
        "ipf_planner/set_parameters", srv.SetParameters, parameters=messages(changes)
    )
    assert [result.successful for result in answer.results] == [True, False, False]
    client.report("invalid_parameter", "limits.max_curvature")
    client.until(
        lambda: trajectories and 1 < max(p.speed for p in trajectories[-1].points) <= 2.001
    )

    changes = {"limits.max_speed": 3.0, "limits.max_curvature": "tight"}
    service = "ipf_planner/set_parameters_atomically"
    answer = client.call(service, srv.SetParametersAtomically, parameters=messages(changes))
    assert not answer.result.successful and "tight" in answer.result.reason
    assert get(client, "limits.max_speed", "limits.max_curvature") == [2.0, 0.2]


def test_wildcard_blocks_count_in_the_files_order_but_under_the_command_line(client, tmp_path):
    blocks = {
        "/**": "limits.max_speed: 5.0",
        f"{client.namespace}/**": "limits: {max_speed: 1.0, max_curvature: 0.1}, frame_id: lidar",
        "/*/ipf_planner": "vehicle: {width: 2.0, wheelbase: 3.0}",
        "/truck/**": "limits.max_speed: 9.0",
        "ipf_planner": "limits.max_curvature: 0.15",
    }
    file = tmp_path / "fleet.yaml"
    file.write_text("".join(f"{k}: {{ros__parameters: {{{v}}}}}\n" for k, v in blocks.items()))
    client.start_planner("--params-file", str(file), vehicle__width=2.5)
    names = "limits.max_speed", "limits.max_curvature", "vehicle.wheelbase", "vehicle.width"
    assert get(client, *names) == [1.0, 0.15, 3.0, 2.5]


def test_another_nodes_key_is_passed_over_but_a_misspelt_section_is_not(client, tmp_path, capfd):
    file = tmp_path / "robot.yaml"
    file.write_text("/**: {ros__parameters: {robot_name: van, joints: [a], limits.max_speed: 2}}")
    client.start_planner("--params-file", str(file))
    assert get(client, "limits.max_speed") == [2.0]
    file.write_text("/**: {ros__parameters: {limts.max_speed: 2}}")
    assert client.spawn("planner_node", "--params-file", str(file)).wait(PATIENCE) == 2
    assert "`limits`" in capfd.readouterr().err


def test_the_follower_answers_for_its_parameters(client):
    client.start_planner()
    client.spawn("follower_node", follower__delay=0.25)
    answer = client.call("ipf_follower/get_parameters", srv.GetParameters, names=["follower.delay"])
    assert answer.values[0].double_value == 0.25


@pytest.mark.parametrize(("level", "is_heard"), [("info", False), ("debug", True)])
def test_the_log_reaches_rosout_with_the_stages_of_a_plan_on_request(client, level, is_heard):
    log = client.listen("/rosout", Log, QoSProfile(depth=1000, durability=LATCHED.durability))
    client.start_planner("--log-level", level, **UNHURRIED)
    client.send("map", street())
    client.send("plan", route())
    client.until(lambda: any(entry.msg.startswith("ok: ") for entry in log))
    assert any("rebound" in entry.msg for entry in log) == is_heard
