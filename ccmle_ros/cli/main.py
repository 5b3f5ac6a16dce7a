"""Parses the command line, and turns errors into one line and an exit code."""

import argparse
import gc
import signal
import sys
import warnings
from importlib import import_module
from typing import NoReturn

import ccmle_ros

COMMANDS = ("demo", "start", "reproduce", "replay", "events", "nav2")


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        self.exit(2, f"{self.prog}: {message} (see --help)\n")


def main(arguments: list[str] | None = None) -> int:
    """Run a command. Bad input exits with 2, and a run that fails with 1."""
    previous = signal.signal(signal.SIGTERM, signal.default_int_handler)
    thresholds = gc.get_threshold()
    gc.set_threshold(1_000_000)  # a log is millions of objects that last, with no cycles to find
    try:
        return _run(arguments)
    except KeyboardInterrupt:
        return 130
    finally:
        gc.set_threshold(*thresholds)
        signal.signal(signal.SIGTERM, previous)


def _run(arguments: list[str] | None) -> int:
    # These take a second to import, during which Ctrl-C must already be caught.
    from ccmle_ros.bringup.processes import NodeError
    from ccmle_ros.cli.output import json_pieces, note

    first = (sys.argv[1:] if arguments is None else arguments)[:1]
    parser = _Parser(
        prog="ccmle",
        description="Learn how the outcomes of a robot's actions are changing.",
        epilog="example: ccmle demo balloon",
    )
    if first == ["--version"]:  # finding it takes a moment, and memory
        print(f"ccmle {ccmle_ros.__version__}")
        return 0
    parser.add_argument("--version", action="store_true", help="Print the version.")
    commands = parser.add_subparsers(required=True, metavar="COMMAND")
    for name in [name for name in COMMANDS if name in first] or COMMANDS:
        module = import_module(f"ccmle_ros.cli.{name}")
        command = commands.add_parser(
            name,
            help=module.SUMMARY,
            description=module.SUMMARY,
            epilog=f"example: {module.EXAMPLE}",
        )
        module.add_arguments(command)
        command.add_argument("--json", action="store_true", help="Print the result as JSON.")
        command.set_defaults(module=module)
    options = parser.parse_args(arguments)

    try:
        with warnings.catch_warnings():
            warnings.showwarning = lambda message, *_, **__: note(str(message))
            result = options.module.run(options)
        encoding = sys.stdout.encoding or "utf-8"
        for text in json_pieces(result) if options.json else [options.module.render(result)]:
            print(text.encode(encoding, "replace").decode(encoding), end="")
        print(flush=True)
    except BrokenPipeError:
        return 1
    except (ValueError, ImportError) as error:
        note(str(error))
        return 2
    except (ccmle_ros.ConvergenceError, NodeError, ChildProcessError) as error:
        note(str(error))
        return 1
    except OSError as error:
        note(f"{error.filename}: {error.strerror}" if error.filename else str(error))
        return 2
    return 0
