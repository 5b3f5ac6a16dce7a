"""Tells the console which inputs a robot has, and what is lost for want of the others."""

from collections.abc import Callable

from ccmle_ros.monitors.traction.maps import Maps
from ccmle_ros.nodes.plumbing import graph
from ccmle_ros.nodes.plumbing.sensor import SensorNode

SECONDS = 2.0  # between looks; a finding is told once two in a row agree on it
WITHOUT = {
    "wheels": "the commands stand for them",
    "commands": "the base is not checked",
    "gyro": "skids are judged by the pose alone",
    "localiser": "slip, wear and being stuck are not seen",
    "map": "the floor is not learned",
}


class Survey:
    """Says it again when it changes, since Nav2 may start long after this node."""

    def __init__(
        self,
        node: SensorNode,
        inputs: dict[str, graph.Input | None],
        localiser: Callable[[], str],
        maps: Maps,
    ) -> None:
        self._node, self._localiser, self._maps = node, localiser, maps
        self._inputs = {name: each for name, each in inputs.items() if each}
        self._seen: dict[str, str] | None = None
        self._told: dict[str, str] | None = None
        node.ports.housekeeping.add(SECONDS, self._look)

    def _look(self) -> None:
        node = self._node
        found = {
            name: each.topic * bool(node.count_publishers(each.topic))
            for name, each in self._inputs.items()
        }
        found["localiser"] = self._localiser()
        found["map"] = node.resolve_topic_name("map") * (self._maps.frame is not None)
        if found == self._seen != self._told:
            self._told = found
            node.get_logger().info(self._in_words(found))
        self._seen = found

    def _in_words(self, found: dict[str, str]) -> str:
        present = [f"{name} on {where}" for name, where in found.items() if where]
        lines = [f"found {', '.join(present) or 'nothing that a wheeled robot has'}"]
        if not any(found.get(name) for name in ("wheels", "commands", "localiser")):
            return f"{lines[0]}, so wheels and floor are not watched until something appears"
        for name in (name for name, where in found.items() if not where):
            wanted = self._inputs.get(name)
            why = f": {graph.absence(self._node, wanted)}" if wanted else ""
            lines.append(f"no {name}, so {WITHOUT[name]}{why}")
        return "; ".join(lines)
