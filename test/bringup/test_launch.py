"""Each scenario, started with `ros2 launch` as a user would."""

import os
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
from ccmle_ros.testing import read_figures
from test.offline import assert_record_is_the_offline_run

SETTINGS = {"steps": 150, "seed": 1, "rate": 0, "epsilon": 0.04, "beta": 0.5}


def environment(folder):
    """Stand in for colcon's install folder where the package was installed with pip."""
    if os.getenv("AMENT_PREFIX_PATH") and "ccmle_ros" in get_packages_with_prefixes():
        return {}
    source = Path(__file__).resolve().parents[2]
    links = {
        "share/ament_index/resource_index/packages/ccmle_ros": source / "resource" / "ccmle_ros",
        "share/ccmle_ros": source / "launch",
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
    given = SETTINGS | {"namespace": f"test_{uuid.uuid4().hex[:8]}", "record": record}
    arguments = [f"{name}:={value}" for name, value in given.items()]
    process = launch.actions.ExecuteProcess(
        cmd=["ros2", "launch", "ccmle_ros", f"{scenario}.launch.py", *arguments],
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
    def test_the_estimates_are_the_offline_runs(self, record, scenario):
        assert read_figures(record).steps == SETTINGS["steps"]
        assert_record_is_the_offline_run(record, scenario, **SETTINGS)

    def test_every_node_exits_with_zero(self, proc_info, proc_output, scenario):
        launch_testing.asserts.assertExitCodes(proc_info)
        said = "".join(event.text.decode() for event in proc_output)
        clean = re.findall(r"\[ccmle_(\w+)-\d+\]: process has finished cleanly", said)
        assert sorted(clean) == sorted(SCENARIOS[scenario].nodes)
