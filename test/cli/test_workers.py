import os
import signal
import subprocess
import sys
import warnings
from functools import partial

import pytest

from ccmle_ros.cli.workers import workers

INTERRUPTED = """
import functools, multiprocessing, os, signal, sys, time
from ccmle_ros.cli.workers import workers

signal.signal(stop := int(sys.argv[1]), signal.default_int_handler)
try:
    with workers(2) as start:
        start(os.getpid)()
        wait = start(functools.partial(time.sleep, 600))
        os.killpg(0, stop)
        wait()
except KeyboardInterrupt:
    print("left:", len(multiprocessing.active_children()))
"""


def test_a_workers_warning_reaches_the_user():
    with workers(1) as start, pytest.warns(RuntimeWarning, match="from afar"):
        start(partial(warnings.warn, "from afar", RuntimeWarning))()


@pytest.mark.parametrize(("count", "here"), [(0, True), (1, False), (2, False)])
def test_work_gives_its_result_or_its_error_wherever_it_runs(count, here):
    with workers(count, preload=["no_such_module"]) as start:
        assert (start(os.getpid)() == os.getpid()) == here
        with pytest.raises(ValueError, match="invalid literal"):
            start(partial(int, "x"))()


def test_a_worker_that_is_killed_is_reported_and_not_waited_for():
    with workers(2) as start, pytest.raises(ChildProcessError, match="worker was ended"):
        start(partial(signal.raise_signal, signal.SIGKILL))()


@pytest.mark.parametrize("stop", [signal.SIGINT, signal.SIGTERM])
def test_a_signal_to_the_whole_group_ends_the_workers_in_silence(stop):
    command = [sys.executable, "-c", INTERRUPTED, str(int(stop))]
    done = subprocess.run(
        command, capture_output=True, text=True, start_new_session=True, timeout=120
    )
    assert (done.stdout, done.stderr) == ("left: 0\n", "")
