import subprocess
import sys

import pytest

INTERRUPTED_AT_NUMPY = """
import signal, sys

signal.signal(signal.SIGINT, signal.default_int_handler)
sys.addaudithook(
    lambda event, args: event == "import" and args[0] == "numpy" and signal.raise_signal(signal.{})
)
from ccmle_ros.cli.main import main

sys.exit(main(["--help"]))
"""


@pytest.mark.parametrize("name", ["SIGINT", "SIGTERM"])
def test_a_signal_during_the_imports_prints_no_traceback(name):
    command = [sys.executable, "-c", INTERRUPTED_AT_NUMPY.format(name)]
    done = subprocess.run(command, capture_output=True, text=True, check=False)
    assert (done.returncode, done.stderr) == (130, "")
