"""A robot shuttles between two stations on a ring of two aisles, and the shorter gets wet."""

import math
from typing import Any, NamedTuple

import numpy as np

from ccmle_ros.monitors.traction.figures import Traction
from ccmle_ros.monitors.traction.maps import Map
from ccmle_ros.monitors.traction.mask import inflation
from ccmle_ros.monitors.traction.settings import TractionSettings
from ccmle_ros.scenarios.navfn import route
from ccmle_ros.scenarios.wheeled import HEALTHY, WheeledRobot
from ccmle_ros.sensing.pose import Pose
from ccmle_ros.sensing.velocity import Command

HEIGHT, WIDTH = 60, 120
WALLS = np.ones((HEIGHT, WIDTH), bool)
WALLS[2:-2, 2:-2] = False
WALLS[18:42, 20:100] = True
MAP = Map("map", 0.0, 0.0, 0.1, 100 * WALLS.astype(np.int8))
STATIONS = ((1.05, 1.05), (10.95, 1.05))
PUDDLE = (3.5, 0.2, 5.0, 1.6)  # x, y, width and height
WET_TRIPS = range(5, 21)
WET = Traction(0.3, 0.3, 0.0)
TICK = 0.1
SPEED, LOOKAHEAD = 0.5, 0.6


class Crossing(NamedTuple):
    """One way between the stations. `cost` is the mask's highest, away from the walls."""

    number: int
    wet: bool
    went_round: bool
    seconds: float
    cost: int
    track: list[list[float]]

    def in_words(self) -> str:
        """Return one line."""
        way = "round" if self.went_round else "by the short aisle"
        floor = f"the aisle is {'wet' if self.wet else 'dry'} and costs {self.cost}"
        return f"trip {self.number}: {floor}; went {way} in {self.seconds:.0f} s"


class WetFloor:
    """Plans each trip on `mask`, and follows the route by pure pursuit."""

    def __init__(self, seed: int, wet_trips: range = WET_TRIPS) -> None:
        self.robot = WheeledRobot(np.random.default_rng(seed), *STATIONS[0])
        self.mask: Any = np.zeros(WALLS.shape, np.int8)
        self.planned_on = self.mask
        self._inflation = inflation(WALLS, MAP.resolution, TractionSettings())
        self.trips, self.traction = 0, HEALTHY
        self._wet_trips = wet_trips
        self._pose = self.robot.pose()
        self._route: Any = None

    def step(self) -> tuple[Command, Pose, Crossing | None]:
        """Return the command of one tick, the pose after it, and the trip that it ended."""
        robot, wet = self.robot, self.trips + 1 in self._wet_trips
        if self._route is None:
            self._plan()
        command = self._pursue()
        x, y, width, height = PUDDLE
        slipping = wet and 0 <= robot.x - x <= width and 0 <= robot.y - y <= height
        self.traction = WET if slipping else HEALTHY
        robot.step(command, TICK, self.traction)
        self._pose = robot.pose()
        self._track.append([round(robot.x, 2), round(robot.y, 2)])
        if math.dist(self._pose[1:3], self._route[-1]) > 0.3:
            return command, self._pose, None
        self.trips, self._route = self.trips + 1, None
        went_round = max(y for _, y in self._track) > HEIGHT * MAP.resolution / 2
        seconds, cost = TICK * len(self._track), int(self.planned_on[self._inflation == 0].max())
        return (
            command,
            self._pose,
            Crossing(self.trips, wet, went_round, seconds, cost, self._track[::5]),
        )

    def _plan(self) -> None:
        start, goal = (
            (int(y / MAP.resolution), int(x / MAP.resolution))
            for x, y in (self._pose[1:3], STATIONS[1 - self.trips % 2])
        )
        self.planned_on = self.mask
        costs = np.maximum(self._inflation, self.mask)
        self._route = (route(WALLS, costs, start, goal)[:, ::-1] + 0.5) * MAP.resolution
        self._track: list[list[float]] = []

    def _pursue(self) -> Command:
        _, x, y, yaw = self._pose[:4]
        while len(self._route) > 1 and math.dist((x, y), self._route[0]) < LOOKAHEAD:
            self._route = self._route[1:]
        east, north = self._route[0] - (x, y)
        error = math.remainder(math.atan2(north, east) - yaw, math.tau)
        left = MAP.resolution * len(self._route) + math.hypot(east, north)
        speed = min(SPEED, 0.5 * left) * max(math.cos(error), 0) ** 4
        return Command(speed, min(max(1.5 * error, -1.0), 1.0))


def summary(trips: list[Crossing]) -> str:
    """Return a run in words."""
    wet = [trip.went_round for trip in trips if trip.wet]
    text = f"{len(trips)} trips. It went round on {sum(wet)} of the {len(wet)} with a wet aisle."
    back = [trip for trip in trips[WET_TRIPS[-1] :] if not trip.went_round]
    return f"{text} It was back in the dry aisle on trip {back[0].number}." if back else text
