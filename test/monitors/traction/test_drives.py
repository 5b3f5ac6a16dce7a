"""Drives that this package's own simulator did not make: a physics engine's, and real ones."""

import json

import numpy as np
import pytest

from test.drives import concluded, delay, joined, marked, share_warned, with_loss

# By cause: the events that it may raise, the last of which it must, and within how many seconds.
VERDICTS = {
    None: ((), 0),
    "base": (("base",), 10),
    "stuck": (("slip", "stuck"), 6),
    "wear": (("wear",), 180),
    "floor": (("stuck", "slip"), np.inf),
}


def check(found, cause, since, box=None):
    allowed, limit = VERDICTS[cause]
    assert {event["cause"] for event in found["events"]} <= set(allowed)
    assert all(event["start"] >= since for event in found["events"])
    if cause:
        assert delay(found, allowed[-1:], since) < limit
    if cause == "floor":
        assert marked(found, box) >= max(3, 0.8 * marked(found))
    else:
        assert marked(found) <= (25 if cause == "stuck" else 3)


@pytest.mark.parametrize(
    ("kind", "fault", "amount", "ramp", "cause"),
    [
        ("diff", "payload", 0.5, True, None),
        ("skid", "payload", 0.5, True, None),
        ("skid", "worn", 0.05, True, "wear"),
        ("diff", "one_tyre", 0.03, False, "wear"),
        ("diff", "cap", 0, False, "base"),
        ("skid", "held", 0, False, "stuck"),
        ("diff", "slick", 0, False, "floor"),
        ("skid", "mud", 0, False, "floor"),
    ],
)
def test_a_robot_in_mujoco_gets_its_cause_and_no_other(kind, fault, amount, ramp, cause):
    pytest.importorskip("mujoco")
    from test.physics import PATCH, drive

    text, since = drive(kind, 500 if cause == "floor" else 330, 0, fault, 150, amount, ramp)
    check(concluded(text), cause, since, PATCH)


@pytest.mark.parametrize("name", ["diff_slick_patch", "diff_emergency_stop", "skid_worn_8"])
def test_a_shared_drive_gets_its_cause_and_no_other(recordings, name):
    folder = recordings / "drives" / "simulated"
    expected = json.loads((folder / "expected.json").read_text())[f"{name}.csv"]
    found = concluded((folder / f"{name}.csv").read_text())
    check(found, expected["cause"], expected["from"], expected.get("box"))


@pytest.mark.parametrize("name", ["jackal_grass", "warthog_grass", "f1tenth_ds5", "mrclam6_r2"])
def test_a_real_robot_is_left_in_peace_until_it_loses_12_percent(recordings, name):
    text, since = with_loss((recordings / "drives" / "real" / f"{name}.csv").read_text(), 0.12)
    found = concluded(text)
    assert share_warned(found | {"seconds": since}) == 0
    assert delay(found, ("wear", "slip"), since) < 120


def test_ice_is_named_after_pavement_and_by_itself(recordings):
    pavement, ice = (
        (recordings / "drives" / "real" / f"jackal_{name}.csv").read_text()
        for name in ("sidewalk", "ice")
    )
    text, since = joined(pavement, ice)
    assert delay(concluded(text), ("slip",), since) < 30
    assert delay(concluded(ice), ("slip",), 0) < np.inf
