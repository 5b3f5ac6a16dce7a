"""Work spread over processes."""

import gc
import multiprocessing
import os
import signal
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from functools import partial
from importlib import import_module
from typing import Any

Work = Callable[[], Any]
Start = Callable[[Work], Work]


def cores() -> int:
    """Return how many this process may use."""
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


@contextmanager
def workers(count: int, preload: Sequence[str] = ()) -> Iterator[Start]:
    """Yield a function that starts some work, and returns a function that waits for its result.

    With no workers, or where there can be none, the waiting does the work.
    `preload` names modules that later work will need.
    """
    pool, others = None, set(multiprocessing.active_children())
    # Workers inherit this, so that Ctrl-C interrupts only the parent, which ends them.
    previous = signal.signal(signal.SIGINT, signal.SIG_IGN)
    try:
        if count:
            pool = multiprocessing.get_context("spawn").Pool(count, _prepare, (preload,))
    except OSError:  # as in a container with no /dev/shm
        pass
    finally:
        signal.signal(signal.SIGINT, previous)
    if pool is None:
        yield lambda work: work
        return
    own = set(multiprocessing.active_children()) - others
    with pool:
        yield lambda work: partial(_wait, pool.apply_async(work), own)


def _prepare(modules: Sequence[str]) -> None:
    """Give way to the parent, which hands out the work, and keep NumPy to one core."""
    os.environ.setdefault("OMP_NUM_THREADS", "1")
    with suppress(Exception):  # work that needs a missing module will say so
        os.nice(10)
        for module in modules:
            import_module(module)
    gc.freeze()  # or each collection would search those modules again


def _wait(pending: Any, processes: set[Any]) -> Any:
    """A pool would wait for ever for the work of a process that was killed."""
    while not pending.ready():
        if any(process.exitcode is not None for process in processes):
            raise ChildProcessError("a worker was ended, perhaps for lack of memory")
        pending.wait(0.5)
    return pending.get()
