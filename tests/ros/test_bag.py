"""A bag played over DDS with /clock gives what `ipf replay` gives offline."""

import itertools
import subprocess
from importlib import import_module
from pathlib import Path

from ipf_planner.msg import PlanReport, Trajectory
from mcap.reader import make_reader
from mcap.writer import Writer
from rclpy.time import Time
from rosgraph_msgs.msg import Clock

from client import PREFIX
from scene import UNHURRIED

BAGS = Path(__file__).parents[1] / "bags"
TICK = 50_000_000  # ns, the node's period


def play(client, file):
    """Yields the bag's time whenever the node has caught up with it, however slow the machine."""
    with file.open("rb") as stream:
        records = list(make_reader(stream).iter_messages())
    for schema, channel, _ in records:
        package, _, name = schema.name.split("/")
        client.advertise(channel.topic[1:], getattr(import_module(f"{package}.msg"), name))
    trajectories = client.heard["ipf_planner/trajectory"]

    before = 0
    for now, batch in itertools.groupby(records, key=lambda record: record[2].log_time):
        heard = len(trajectories)
        client.send("clock", Clock(clock=Time(nanoseconds=now).to_msg()))
        client.spin(0.003)
        if heard and now // TICK > before // TICK:
            client.until(lambda heard=heard: len(trajectories) > heard)
        for _, channel, message in batch:
            client.publishers[channel.topic[1:]].publish(message.data)
            if channel.topic == "/plan":
                client.report("ok")
        client.spin(0.003)
        before = now
        yield now


def record(client, times, file):
    with file.open("wb") as stream:
        writer = Writer(stream)
        writer.start(profile="ros2")
        channels = []
        for topic, kind in [
            ("ipf_planner/trajectory", Trajectory),
            ("ipf_planner/report", PlanReport),
        ]:
            schema = writer.register_schema(f"ipf_planner/msg/{kind.__name__}", "ros2msg", b"")
            channels.append((writer.register_channel(f"/{topic}", "cdr", schema), []))
            heard = channels[-1][1]
            client.node.create_subscription(
                kind, topic, lambda m, to=heard: to.append(m), 100, raw=True
            )
        client.spin(0.5)
        for now in times:
            for channel, heard in channels:
                while heard:
                    writer.add_message(channel, now, heard.pop(0), now)
        writer.finish()


def test_the_node_does_what_the_replay_does(client, tmp_path):
    config, recording = BAGS / "config.yaml", tmp_path / "node.mcap"
    client.start_planner("--params-file", str(config), **UNHURRIED, use_sim_time=True)
    client.listen("ipf_planner/trajectory", Trajectory, raw=True)
    record(client, play(client, BAGS / "drive/drive_0.mcap"), recording)
    assert len(client.heard["ipf_planner/trajectory"]) > 100

    command = [PREFIX / "bin/ipf", "replay", BAGS / "drive", "--against", recording]
    assert subprocess.run([*command, "--config", config]).returncode == 0
    slower = tmp_path / "slower.yaml"
    slower.write_text("limits: {max_speed: 1.0}")
    assert subprocess.run([*command, "--config", slower]).returncode == 1
