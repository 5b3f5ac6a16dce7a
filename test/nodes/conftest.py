import platform
import sys
import uuid
from importlib.util import find_spec

import pytest
import yaml

from test.walks import DESCRIPTION

WHEELS_EXIST = (sys.platform, platform.machine()) == ("linux", "x86_64") and sys.version_info < (
    3,
    14,
)

# Where the wheels exist, a missing rclpy is an error and no reason to skip.
collect_ignore_glob = [] if WHEELS_EXIST or find_spec("rclpy") else ["*.py"]


@pytest.fixture(scope="session")
def ros():
    import rclpy

    rclpy.init()
    yield
    rclpy.shutdown()


@pytest.fixture
def probe(ros, tmp_path):
    from test.nodes.probe import Probe

    probe = Probe(f"/test/n{uuid.uuid4().hex[:8]}", tmp_path / "nodes.log")
    yield probe
    probe.close()
    assert "Traceback" not in probe.said()


@pytest.fixture
def model(tmp_path):
    (tmp_path / "my model.yaml").write_text(yaml.safe_dump(DESCRIPTION))
    return str(tmp_path / "my model.yaml")
