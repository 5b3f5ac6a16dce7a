import os
from pathlib import Path

import pytest
from hypothesis import settings

from ccmle_ros.bringup.processes import THIS_HOST_ONLY

os.environ.update(THIS_HOST_ONLY)

settings.register_profile("seeded", derandomize=True, deadline=None, database=None, max_examples=60)
settings.load_profile("seeded")


@pytest.fixture
def recordings():
    beside = Path(__file__).resolve().parents[2] / "shared" / "data"
    folder = Path(os.environ.get("CCMLE_RECORDINGS", beside))
    if not folder.is_dir():
        pytest.skip("the real recordings are not here; set CCMLE_RECORDINGS to their folder")
    return folder
