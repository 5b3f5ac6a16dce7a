"""Each scenario, started with `ros2 launch` as a user would."""

import json
import re
import sys
import tempfile
import unittest
import uuid
from pathlib import Path

import pytest

pytest.importorskip("launch_testing", reason="launch_testing comes with a ROS installation only")

import launch
import launch_testing
import launch_testing.actions
import launch_testing.asserts
import launch_testing.markers
from ament_index_python.packages import get_packages_with_prefixes

from ccmle_ros.bringup.systems import SCENARIOS

STEPS = 150


def environment(folder):
    """Stand in for colcon's install folder where the package was installed with pip."""
    if "ccmle_ros" in get_packages_with_prefixes():
        return {}
    source = Path(__file__).resolve().parents[2]
    links = {
        "share/ament_index/resource_index/packages/ccmle_ros": source / "resource" / "ccmle_ros",
        "share/ccmle_ros/launch": source / "launch",
        "lib/ccmle_ros": Path(sys.executable).parent,
    }
    for name, target in links.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).symlink_to(target)
    return {"AMENT_PREFIX_PATH": folder, "PYTHONPATH": source}


@pytest.mark.launch_test
@launch_testing.parametrize("scenario", list(SCENARIOS))
@launch_testing.markers.keep_alive
def generate_test_description(scenario):
    folder = tempfile.TemporaryDirectory()
    record = Path(folder.name, "record")
    arguments = [f"namespace:=test_{uuid.uuid4().hex[:8]}", f"record:={record}", f"steps:={STEPS}"]
    process = launch.actions.ExecuteProcess(
        cmd=[
            "ros2",
            "launch",
            "ccmle_ros",
            f"{scenario}.launch.py",
            "rate:=0",
            "seed:=1",
            *arguments,
        ],
        cwd=folder.name,
        output="screen",
    )
    paths = [
        launch.actions.AppendEnvironmentVariable(name, str(path))
        for name, path in environment(Path(folder.name)).items()
    ]
    description = launch.LaunchDescription([*paths, process, launch_testing.actions.ReadyToTest()])
    return description, {"process": process, "record": record, "folder": folder}


class TestRun(unittest.TestCase):
    def test_the_launch_ends_with_its_simulator(self, proc_info, process):
        proc_info.assertWaitForShutdown(process, timeout=90)


@launch_testing.post_shutdown_test()
class TestResults(unittest.TestCase):
    def test_every_step_was_estimated(self, record):
        estimates = [json.loads(line)["estimate"] for line in record.read_text().splitlines()]
        assert len(estimates) == STEPS
        assert [sum(row) for table in estimates for row in table] == pytest.approx(
            [1] * STEPS * len(estimates[0])
        )
        assert estimates[0] != estimates[-1]

    def test_every_node_exits_with_zero(self, proc_info, proc_output, scenario):
        launch_testing.asserts.assertExitCodes(proc_info)
        said = "".join(event.text.decode() for event in proc_output)
        clean = re.findall(r"\[ccmle_(\w+)-\d+\]: process has finished cleanly", said)
        assert sorted(clean) == sorted(SCENARIOS[scenario].nodes)
