import os
import signal
from pathlib import Path

import pytest
from hypothesis import settings

from ccmle_ros.bringup.processes import THIS_HOST_ONLY

# A domain for each worker, away from the default, where a robot's own nodes may be running.
WORKER = int(os.environ.get("PYTEST_XDIST_WORKER", "gw0").removeprefix("gw"))
os.environ.update(THIS_HOST_ONLY, ROS_DOMAIN_ID=str(60 + WORKER % 40))

# Tests send these signals. Under nohup or `&`, a child would inherit that they are ignored.
for number in (signal.SIGHUP, signal.SIGINT):
    if signal.getsignal(number) is signal.SIG_IGN:
        signal.signal(number, lambda *_: None)

settings.register_profile("seeded", derandomize=True, deadline=None, database=None, max_examples=60)
settings.load_profile("seeded")


def pytest_collection_modifyitems(config, items):
    """Spread the nodes' tests, which mostly wait, among the others, which mostly compute."""
    if hasattr(config, "workerinput"):
        waiting = [item for item in items if item.path.parent.name == "nodes"]
        groups = waiting, [item for item in items if item.path.parent.name != "nodes"]
        places = {item: n / len(group) for group in groups for n, item in enumerate(group)}
        items.sort(key=places.get)


@pytest.fixture
def recordings():
    beside = Path(__file__).resolve().parents[2] / "shared" / "data"
    folder = Path(os.environ.get("CCMLE_RECORDINGS", beside))
    if not folder.is_dir():
        pytest.skip("the real recordings are not here; set CCMLE_RECORDINGS to their folder")
    return folder
