"""Work spread over processes."""

import gc
import multiprocessing
import os
import signal
import warnings
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager, suppress
from importlib import import_module
from multiprocessing.connection import Connection
from queue import SimpleQueue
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
    processes, idle = [], SimpleQueue[Connection]()
    context, threads = multiprocessing.get_context("spawn"), ThreadPoolExecutor(count or 1)
    try:
        # Workers inherit this, so that Ctrl-C interrupts only the parent, which ends them.
        previous = signal.signal(signal.SIGINT, signal.SIG_IGN)
        with suppress(OSError):  # there may be a limit on processes
            for _ in range(count):
                ours, theirs = context.Pipe()
                (process := context.Process(target=_serve, args=(theirs, preload))).start()
                processes.append(process)
                theirs.close()
                idle.put(ours)
        signal.signal(signal.SIGINT, previous)
        yield lambda work: threads.submit(_hand_over, work, idle).result if processes else work
    finally:
        for process in processes:
            process.kill()
            process.join()
        threads.shutdown(cancel_futures=True)


def _hand_over(work: Work, idle: SimpleQueue[Connection]) -> Any:
    """Each worker has its own pipe, since a pool's lock stays held if its holder is killed."""
    pipe = idle.get()
    try:
        pipe.send(work)
        result, error, warned = pipe.recv()
    except (EOFError, OSError):
        raise ChildProcessError("a worker was ended, perhaps for lack of memory") from None
    finally:
        idle.put(pipe)
    for warning in warned:
        warnings.warn(warning, stacklevel=1)
    if error:
        raise error
    return result


def _serve(pipe: Connection, preload: Sequence[str]) -> None:
    """Give way to the parent, keep NumPy to one core, and work until the parent has gone."""
    os.environ.setdefault("OMP_NUM_THREADS", "1")
    with suppress(Exception):  # work that needs a missing module will say so
        os.nice(10)
        for module in preload:
            import_module(module)
    gc.freeze()  # or each collection would search those modules again
    gc.set_threshold(100_000)
    with suppress(EOFError, OSError):
        while work := pipe.recv():
            with warnings.catch_warnings(record=True) as caught:
                try:
                    answer = work(), None
                except Exception as error:
                    answer = None, error  # type: ignore[assignment]
            pipe.send((*answer, [one.message for one in caught]))
