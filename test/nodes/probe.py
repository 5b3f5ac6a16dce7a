"""A user's own node, which talks to the real ones in their own processes."""

import json
import subprocess
import sys
import time
from collections import defaultdict
from pathlib import Path

import rclpy
from diagnostic_msgs.msg import DiagnosticArray
from rcl_interfaces.srv import SetParameters
from rclpy.executors import SingleThreadedExecutor
from rclpy.parameter import Parameter
from rclpy.qos import DurabilityPolicy, HistoryPolicy, QoSProfile
from std_msgs.msg import Float64MultiArray, Int64MultiArray, String

from ccmle_ros.bringup.parameter_files import read_parameters
from ccmle_ros.bringup.processes import start_node, stop
from ccmle_ros.bringup.systems import SYSTEMS, NodePlan
from ccmle_ros.monitors.events import in_order
from ccmle_ros.nodes.plumbing.messages import read_event

LATCHED = QoSProfile(depth=1000, durability=DurabilityPolicy.TRANSIENT_LOCAL)
EVERY = QoSProfile(depth=5000, history=HistoryPolicy.KEEP_ALL)
PATIENCE = 40


class Probe:
    def __init__(self, namespace, log):
        self.namespace, self.log = namespace, log
        self.node = rclpy.create_node("probe", namespace=namespace)
        self.executor = SingleThreadedExecutor()
        self.executor.add_node(self.node)
        self.heard = defaultdict(list)
        self.processes, self._publishers, self._subscriptions = [], {}, {}
        self.listen("/diagnostics", DiagnosticArray, 100)

    def close(self):
        stop(self.processes)
        self.executor.shutdown()
        self.node.destroy_node()

    def start(self, node, config=None, **parameters):
        parameters = (read_parameters(config) if config else {}) | parameters
        with self.log.open("ab") as output:
            self.processes.append(
                start_node(NodePlan(node, self.namespace, parameters, {}), output)
            )
        return self.processes[-1]

    def start_system(self, name, **arguments):
        """Start a whole system as a user would, and wait until each of its nodes reports."""
        given = [
            f"{key}:={value}" for key, value in (arguments | {"namespace": self.namespace}).items()
        ]
        script = "import sys; from ccmle_ros.cli.main import main; sys.exit(main())"
        self.listen("/diagnostics", DiagnosticArray, 100)
        with self.log.open("ab") as output:
            command = [sys.executable, "-c", script, "start", name, *given]
            process = subprocess.Popen(command, stdout=output, stderr=output, cwd=self.log.parent)
        self.processes.append(process)
        absent = {node for node, key in SYSTEMS[name].wanted_by.items() if key not in arguments}
        absent |= {"planner"} if arguments.get("planner") == "false" else set()
        nodes = [] if SYSTEMS[name].robots else set(SYSTEMS[name].nodes) - absent
        self.until(lambda: all(map(self.status, nodes)) or process.poll() is not None)
        return process

    def start_estimator(self, **parameters):
        for topic in ("estimate", "uncertainty"):
            self.listen(topic)
        process = self.start("estimator", **parameters)
        self.until(lambda: self.heard["estimate"] and self.heard["uncertainty"])
        return process

    def said(self):
        return self.log.read_text() if self.log.exists() else ""

    def listen(self, topic, kind=Float64MultiArray, qos=LATCHED):
        """Listen afresh, leaving behind what an earlier process sent."""
        if topic in self._subscriptions:
            self.node.destroy_subscription(self._subscriptions[topic])
        heard = self.heard[topic] = []
        self._subscriptions[topic] = self.node.create_subscription(kind, topic, heard.append, qos)

    def publisher(self, topic, kind, qos=EVERY, listeners=1):
        if topic not in self._publishers:
            self._publishers[topic] = self.node.create_publisher(kind, topic, qos)
        if self._publishers[topic].get_subscription_count() < listeners:
            self.until(lambda: self._publishers[topic].get_subscription_count() >= listeners)
        return self._publishers[topic]

    def send(self, topic, *data):
        if topic in ("state", "action"):
            message = Int64MultiArray(data=[int(value) for value in data])
        else:
            message = Float64MultiArray(data=[float(value) for value in data])
        self.publisher(topic, type(message)).publish(message)

    def until(self, condition):
        deadline = time.monotonic() + PATIENCE
        while not (result := condition()):
            assert time.monotonic() < deadline, f"{dict(self.status())}\n{self.said()}"
            self.executor.spin_once(timeout_sec=0.02)
        return result

    def latest(self, topic):
        return list(self.heard[topic][-1].data) if self.heard[topic] else []

    def at(self, topic, t):
        """Wait until the latest table is that of time t, and return it."""
        self.until(lambda: self.latest(topic)[:1] == [t])
        return self.latest(topic)[1:]

    def at_step(self, topic, step):
        """Wait until the latest state or action is that of a step, and return its index."""
        self.until(lambda: self.latest(topic)[1:] == [step])
        return self.latest(topic)[0]

    def status(self, node="estimator"):
        """Return a node's latest diagnostics, with `message` and `level` among the values."""
        for message in reversed(self.heard["/diagnostics"]):
            for status in message.status:
                if status.name == f"{self.namespace}/ccmle_{node}":
                    values = {item.key: item.value for item in status.values}
                    return defaultdict(str, values, message=status.message, level=status.level)
        return defaultdict(str)

    def events(self):
        """Return the events in the latest message of each node, in the order of their starts."""
        latest = {message.header.frame_id: message for message in self.heard["events"]}
        return in_order(read_event(one) for message in latest.values() for one in message.status)

    def report(self, skill, *results, topic="outcome"):
        for result in results:
            self.publisher(topic, String).publish(String(data=f"{skill} {result}"))

    def call(self, kind, service, request=None):
        client = self.node.create_client(kind, service)
        self.until(client.service_is_ready)
        futures = []

        def answered():
            # A first reply can be lost while the server is still discovering this client.
            if not futures or time.monotonic() - futures[-1][0] > 5:
                futures.append((time.monotonic(), client.call_async(request or kind.Request())))
            return next((future for _, future in futures if future.done()), None)

        response = self.until(answered).result()
        self.node.destroy_client(client)
        return response

    def set(self, node, name, value):
        request = SetParameters.Request(
            parameters=[Parameter(name, value=value).to_parameter_msg()]
        )
        return self.call(SetParameters, f"ccmle_{node}/set_parameters", request).results[0]


def recorded(path):
    lines = path.read_text().split("\n")[:-1] if path.exists() else []
    return [json.loads(line) for line in lines]


def child(system, node):
    """Return the process id of one of the nodes that `ccmle start` runs."""
    children = Path(f"/proc/{system.pid}/task/{system.pid}/children").read_text().split()
    commands = {pid: Path(f"/proc/{pid}/cmdline").read_text() for pid in children}
    return next(int(pid) for pid, command in commands.items() if f"\0{node}\0" in command)
