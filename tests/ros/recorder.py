"""Records topics into a bag, each message at the time that a function gives."""

import subprocess
from contextlib import contextmanager

from ipf_planner.msg import Status
from mcap.reader import make_reader
from mcap.writer import Writer
from rclpy.serialization import deserialize_message

from client import LATCHED, PREFIX, VOLATILE


@contextmanager
def recording(client, topics, now, file):
    """`topics` maps names in the client's namespace to types."""
    with file.open("wb") as stream:
        writer, subscriptions = Writer(stream), []
        writer.start(profile="ros2")
        for topic, kind in topics.items():
            name = f"{kind.__module__.split('.')[0]}/msg/{kind.__name__}"
            schema = writer.register_schema(name, "ros2msg", b"")
            channel = writer.register_channel(f"/{topic}", "cdr", schema)

            def add(message, channel=channel):
                writer.add_message(channel, now(), message, now())

            qos = LATCHED if topic.endswith("/settings") else VOLATILE
            subscriptions.append(client.node.create_subscription(kind, topic, add, qos, raw=True))
        client.spin(1.0)
        yield
        for subscription in subscriptions:
            client.node.destroy_subscription(subscription)
        writer.finish()


def replayed(bag, folder):
    """Runs `ipf replay`, and returns the statuses that it publishes."""
    subprocess.run([PREFIX / "bin/ipf", "replay", bag, "--out", folder], check=True)
    with next(folder.glob("*.mcap")).open("rb") as stream:
        records = make_reader(stream).iter_messages(topics="/ipf_planner/status")
        return [deserialize_message(message.data, Status) for _, _, message in records]
