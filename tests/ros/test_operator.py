"""The operator's services, on the road and again from a bag."""

from ipf_planner.msg import OperatorCommand
from nav_msgs.msg import OccupancyGrid, Odometry, Path
from std_msgs.msg import String
from std_srvs.srv import Trigger

from foreign_car import ForeignCar
from recorder import recording, replayed
from road import Road
from scene import changes, route, seconds, street

TOPICS = {"map": OccupancyGrid, "odom": Odometry, "plan": Path}
TOPICS |= {"ipf_planner/operator": OperatorCommand, "ipf_planner/settings": String}
MAP_ONLY = {"inputs__allow_map_only": True}


def test_pause_resume_and_cancel_stop_the_car_and_replay(client, tmp_path):
    road, bag = Road(client, ForeignCar(4, 6, 0), "ackermann", **MAP_ONLY), tmp_path / "drive.mcap"
    with recording(client, TOPICS, lambda: round(road.now * 1e9), bag):
        road.send("map", street())
        road.send("plan", route())
        for service, state in [("pause", "paused"), ("resume", None), ("cancel", "cancelled")]:
            if state:
                road.until(lambda: road.car.speed > 2)
            answer = client.call(f"ipf_planner/{service}", Trigger)
            if state:
                road.run(4)
                assert answer.message == road.state == state and abs(road.car.speed) < 0.01

    live, again = changes(road.statuses), changes(replayed(bag, tmp_path / "out"))
    for state in ("paused", "cancelled"):
        [was], [is_now] = ([s for s in run if s.state == state] for run in (live, again))
        assert abs(seconds(was.header.stamp) - seconds(is_now.header.stamp)) < 0.11
    states = [status.state for status in again]
    assert "driving" in states[states.index("paused") :] and states[-1] == "cancelled"
