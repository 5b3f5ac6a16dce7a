import json

import numpy as np
import pytest

from ccmle_ros.scenarios.wet_floor import SHAPE, WetFloor
from ccmle_ros.sensing.driving import Driving
from ccmle_ros.sensing.pose import Pose, PoseSettings
from ccmle_ros.traction.floor import Floor
from ccmle_ros.traction.learner import TractionLearner
from ccmle_ros.traction.mask import MapShape, Mask
from ccmle_ros.traction.settings import TractionSettings
from ccmle_ros.traction.wheels import Stretch


def shuttled(trips, wet_trips):
    world, driving, learner = (
        WetFloor(0, wet_trips),
        Driving(PoseSettings()),
        TractionLearner(TractionSettings()),
    )
    learner.map_frame, mask, done = "map", Mask(learner.floor, SHAPE), []
    while len(done) < trips:
        command, pose, trip = world.step()
        driving.command(command)
        if (
            learner.update(pose.time, driving.update(pose))
            and (pixels := mask.redrawn()) is not None
        ):
            world.mask = pixels
        done += [trip] if trip else []
    return done


@pytest.mark.parametrize("first_wet", [1, 6])
def test_it_goes_round_a_wet_aisle_and_returns_once_that_has_dried(first_wet):
    rounds = [trip.went_round for trip in shuttled(36, range(first_wet, 16))]
    assert not any(rounds[:first_wet])
    assert sum(rounds[5:15]) >= 7
    assert not any(rounds[-6:])


def test_a_dry_floor_costs_nothing():
    assert {(trip.went_round, trip.cost) for trip in shuttled(15, range(0))} == {(False, 0)}


def crossed(drive, **settings):
    """A floor that was crossed from (0, 0.25) to (2, 0.25) at time 100."""
    floor = Floor(TractionSettings(**settings))
    floor.tick(100)
    for x in np.arange(0.01, 2, 0.1 * max(drive, 0.1)):
        floor.add(Stretch(0.1, 0.1 * drive, Pose(100, x, 0.25, frame="map")))
    return floor


@pytest.mark.parametrize("retry_after", [1800, 300])
def test_even_the_worst_floor_fades_in_time_and_then_takes_no_memory(retry_after):
    floor, costs = crossed(0, retry_after=retry_after), []
    for t in range(0, 2 * retry_after, 10):
        floor.tick(100 + t)
        costs.append(max(floor.costs("map").values(), default=0))
    assert costs == sorted(costs, reverse=True)
    assert costs[0] == 99
    assert retry_after / 2 < 10 * costs.index(0) <= retry_after
    assert len(floor) == 0


def test_a_stray_stamp_or_a_clock_set_back_fades_nothing():
    floor = crossed(0.3)
    before = floor.costs("map")
    for stamp in (1e9, 100, 100, 5, 5):
        floor.tick(stamp)
    assert floor.costs("map") == before != {}
    assert floor.costs("elsewhere") == {}


@pytest.mark.parametrize(
    "shape",
    [
        MapShape("map", -7.14, -7.83, 0.05, 604, 307),
        MapShape("map", -50, -50, 0.05, 2000, 2000),
        MapShape("map", 1, 0, 0.1, 5, 5),
    ],
)
def test_any_map_has_the_cost_in_the_same_place(shape):
    mask = Mask(crossed(0.3), shape)
    pixels = mask.redrawn()
    assert pixels.shape == (shape.height, shape.width)
    rows, columns = np.nonzero(pixels)
    x, y = shape.x + (columns + 0.5) * shape.resolution, shape.y + (rows + 0.5) * shape.resolution
    assert -0.5 <= x.min() <= x.max() <= 2.5
    assert -0.5 <= y.min() <= y.max() <= 1
    assert (
        pixels[int((0.25 - shape.y) / shape.resolution), int((1.25 - shape.x) / shape.resolution)]
        > 80
    )
    assert mask.redrawn() is None


def test_a_fading_mask_is_redrawn_seldom_and_ends_clear():
    floor = crossed(0.3)
    mask, drawn = Mask(floor, SHAPE), []
    for t in range(100, 2000, 2):
        floor.tick(t)
        if (pixels := mask.redrawn()) is not None:
            drawn.append(pixels.max())
    assert 5 < len(drawn) < 15
    assert drawn[-1] == 0


def test_a_restored_floor_has_the_same_costs_and_has_aged_meanwhile():
    floor, restored = crossed(0.3), Floor(TractionSettings())
    restored.restore(json.loads(json.dumps(floor.state())))
    assert restored.costs("map") == floor.costs("map") != {}
    restored.tick(2000)
    restored.tick(2000.1)
    assert restored.costs("map") == {}
