"""The paper's worlds. Each drives both the simulator node and the offline experiments."""

from ccmle_ros.scenarios.balloon import Balloon
from ccmle_ros.scenarios.bandit import Bandit
from ccmle_ros.scenarios.patrol import Patrol
from ccmle_ros.scenarios.periodic import Periodic, TwoState
from ccmle_ros.scenarios.world import World

WORLDS: dict[str, type[World]] = {
    world.name: world for world in (Balloon, TwoState, Patrol, Periodic, Bandit)
}
