"""ccmle_crew: the robots of `fleet_demo`, each of which reports on its own `outcome`."""

import json

from std_msgs.msg import String

from ccmle_ros.nodes.plumbing import parameters
from ccmle_ros.nodes.plumbing.ports import STREAM
from ccmle_ros.nodes.plumbing.settings import CrewSettings
from ccmle_ros.nodes.plumbing.simulation import SimulationNode
from ccmle_ros.scenarios.crew import Crew

ROBOTS = ("r1", "r2", "r3", "r4")


class CrewNode(SimulationNode):
    """It begins once every robot has a listener."""

    main_settings = ("seed", "steps", "rate")

    def __init__(self) -> None:
        super().__init__("ccmle_crew")
        self._settings = settings = parameters.declare(self, CrewSettings)
        self._crew = Crew(ROBOTS, settings.seed)
        self.open(settings.silence, settings.rate, "")
        self.ports.health.resting = lambda: True
        self._topics = {
            name: self.ports.output(String, f"{name}/outcome", STREAM) for name in ROBOTS
        }
        self.ports.every(min(0.5 / settings.rate, 0.1), self._tick)

    def summary(self) -> str:
        """Return how much was done."""
        return f"{self._crew.rounds} rounds of work." if self._crew.rounds else ""

    def _tick(self) -> None:
        heard = all(topic.get_subscription_count() for topic in self._topics.values())
        if (heard or self._crew.rounds) and not self.finished and self.may_step():
            for robot, outcome in self._crew.work():
                self._topics[robot].publish(String(data=json.dumps(outcome)))
            self.finished = self._crew.rounds == self._settings.steps
