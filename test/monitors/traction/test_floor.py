import json
from pathlib import Path

import numpy as np
import pytest

from ccmle_ros.monitors.traction.figures import Traction
from ccmle_ros.monitors.traction.floor import Floor
from ccmle_ros.monitors.traction.maps import Map, Maps
from ccmle_ros.monitors.traction.mask import Mask
from ccmle_ros.monitors.traction.monitor import traction_file
from ccmle_ros.monitors.traction.settings import TractionSettings
from ccmle_ros.scenarios.wet_floor import MAP, WetFloor
from ccmle_ros.sensing.pose import Pose
from test.driving import messages, new_monitor, smooth, steadily, watched

DATA = Path(__file__).parents[2] / "data"


def shuttled(trips, wet_trips):
    world, monitor, mask, done = (
        WetFloor(0, wet_trips),
        new_monitor(),
        Mask(MAP, TractionSettings()),
        [],
    )
    while len(done) < trips:
        command, pose, trip = world.step()
        monitor.update(command)
        monitor.update(pose)
        if (
            monitor.report_due()
            and (pixels := mask.redrawn(monitor.floor.costs("map"))) is not None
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
        floor.add("map", Pose(100, x, 0.25), Pose(100, x, 0.25), 0.1, 0.1 * (1 - drive))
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
    for stamp in (1e9, 100, 100, 5, 100, 5, 5):
        floor.tick(stamp)
    assert floor.costs("map") == before != {}
    assert floor.costs("elsewhere") == {}


@pytest.mark.parametrize(
    "shape",
    [
        Map("map", -7.14, -7.83, 0.05, np.zeros((307, 604), np.int8)),
        Map("map", -50, -50, 0.05, np.zeros((2000, 2000), np.int8)),
        Map("map", 1, 0, 0.1, np.zeros((5, 5), np.int8)),
    ],
)
def test_any_map_has_the_cost_in_the_same_place(shape):
    mask, costs = Mask(shape, TractionSettings()), crossed(0.2).costs("map")
    pixels = mask.redrawn(costs)
    assert pixels.shape == shape.pixels.shape
    rows, columns = np.nonzero(pixels)
    x, y = shape.x + (columns + 0.5) * shape.resolution, shape.y + (rows + 0.5) * shape.resolution
    assert -0.5 <= x.min() <= x.max() <= 2.5
    assert -0.5 <= y.min() <= y.max() <= 1
    assert (
        pixels[int((0.25 - shape.y) / shape.resolution), int((1.25 - shape.x) / shape.resolution)]
        > 80
    )
    assert mask.redrawn(costs) is None


def test_a_fading_mask_is_redrawn_seldom_and_ends_clear():
    floor = crossed(0.2)
    mask, drawn = Mask(MAP, TractionSettings()), []
    for t in range(100, 2000, 2):
        floor.tick(t)
        if (pixels := mask.redrawn(floor.costs("map"))) is not None:
            drawn.append(pixels.max())
    assert 5 < len(drawn) < 15
    assert drawn[-1] == 0


def test_a_restored_floor_has_the_same_costs_and_has_aged_meanwhile():
    floor, restored = crossed(0.3), Floor(TractionSettings())
    floor.skid("map", Pose(100, 9, 9))
    restored.restore(json.loads(json.dumps(floor.state())))
    assert restored.costs("map") == floor.costs("map") != {}
    restored.tick(2000)
    restored.tick(2000.1)
    assert restored.costs("map") == {}


@pytest.mark.parametrize(("slip", "delay_cost"), [(0.5, 24.6), (0.7, 24.6), (0.45, 99)])
def test_a_steady_loss_costs_the_time_that_it_takes(slip, delay_cost):
    def truth(t):
        return Traction(1 - slip * (t > 10), 1, 0)

    stream = messages(steadily(0.5, 0), 25, truth=truth, noise=0.001, y=0.25)
    costs = watched(stream, new_monitor(delay_cost=delay_cost)).floor.costs("map")
    assert costs[12, 0] == pytest.approx(delay_cost * slip / (1 - slip), rel=0.08)
    assert (6, 0) not in costs


def test_a_skid_outlasts_a_steady_crossing_and_a_slip_does_not():
    floor = crossed(0.5)
    floor.skid("map", Pose(100, 5.2, 0.2))
    for t in range(101, 104):
        floor.tick(t)
        floor.add("map", Pose(t, 0, 0.25), Pose(t, 6, 0.25), 7, 0)
    costs = floor.costs("map")
    assert costs[10, 0] >= 10
    assert (2, 0) not in costs


def test_unknown_space_stays_unknown_unless_it_costs():
    pixels = Mask(Map("map", 0, 0, 0.5, np.array([[-1, -1, 0, 100]])), TractionSettings()).redrawn(
        {(1, 0): 30}
    )
    assert pixels.tolist() == [[-1, 30, 0, 0]]


def test_each_storey_has_a_name_of_its_own_which_growth_and_a_restart_keep():
    first, second = np.zeros((2, 200, 200), np.int8)
    first[::40], second[:, ::50] = 100, 100
    grown = np.pad(first, 20, constant_values=-1)
    maps, names = Maps(), []
    for x, pixels in ((0, first), (0, second), (-1, grown), (0, second)):
        maps, saved = Maps(), json.dumps(maps.state())
        maps.restore(json.loads(saved))
        maps.use(Map("map", x, x, 0.05, pixels))
        names.append(maps.name)
    assert names == ["map", "map#2", "map", "map#2"]


def test_a_checkpoint_of_044e9f8_opens_with_its_figures_and_its_floor():
    monitor = new_monitor()
    assert traction_file(DATA / "released_044e9f8.json").read(monitor.restore)
    assert monitor.figures.traction() == pytest.approx((0.678825, 0.691130, 0.057785), abs=1e-6)
    assert monitor.figures.untried() == []
    columns = {-7: (-8, -7), -6: range(-10, -6), -5: range(-10, -6), -4: range(-9, -6), -3: (-7,)}
    costly = {cell for cell, cost in monitor.floor.costs("map").items() if cost >= 10}
    assert costly >= {(x, y) for x, rows in columns.items() for y in rows}
    assert all(-8 <= x <= -3 and -10 <= y <= -7 for x, y in costly)


def test_a_checkpoint_of_ee60551_opens_with_its_normal():
    monitor = new_monitor()
    assert traction_file(DATA / "released_ee60551").read(monitor.restore)
    worn = Traction(0.9, 0.9, 0)
    watched(messages(smooth, 90, 1, 4, lambda t: worn, True, time=1e6), monitor)
    assert list(monitor.events.holding) == [("wear", "")]


def test_a_slippery_aisle_one_metre_wide_costs_its_delay_on_top_of_the_inflation():
    aisle = np.full((30, 40), 100, np.int8)
    aisle[5:25] = 0
    pixels = Mask(Map("map", 0, 0, 0.05, aisle), TractionSettings()).redrawn({(1, 1): 12})
    inflated = 99 * np.exp(-3 * (0.5 - 0.22))  # by Nav2's stock settings, in the middle
    paid = (1 + pixels[14, 15] / 24.6) / (1 + inflated / 24.6)
    assert paid == pytest.approx(1 + 12 / 24.6, abs=0.02)
    assert pixels[14, 25] == 0
