"""What the page is given, and who may ask for it."""

import json
import socket
import tracemalloc
from http.client import HTTPConnection

import numpy as np
import pytest

from ccmle_ros.monitors.events import Events
from ccmle_ros.viewer.board import Board
from ccmle_ros.viewer.server import PageServer
from ccmle_ros.viewer.site import Site


def board_of(count):
    board = Board()
    rows = [{"name": f"row {n}", "outcomes": ["a", "b"]} for n in range(count)]
    board.describe(json.dumps({"rows": rows, "actions": ["go"]}))
    return board


def shown(board, search="", warned=()):
    return json.loads(json.dumps(board.described(search, warned, {}, False)))


def feed(board, t, chances):
    table = np.column_stack([chances, 1 - np.array(chances)])
    band = np.stack([table - 0.05, table + 0.05], axis=2)
    flat = np.zeros(len(table))
    tables = {
        "estimate": table,
        "forecast": table,
        "band": band,
        "uncertainty": flat,
        "epsilon": flat,
    }
    for topic, values in tables.items():
        board.take(topic, t, values)
    board.sample()


def test_of_many_rows_those_that_changed_most_come_first_and_any_can_be_found():
    board, chances = board_of(500), np.full(500, 0.5)
    for t in range(20):
        chances[[77, 300]] = 0.5 + t / 200, 0.5 - t / 50
        feed(board, t, chances)
    state = shown(board)
    assert [row["name"] for row in state["rows"][:2]] == ["row 300", "row 77"]
    assert [row["name"] for row in shown(board, warned=["row 5"])["rows"][:2]] == [
        "row 5",
        "row 300",
    ]
    assert [row["name"] for row in shown(board, "W 499")["rows"]] == ["row 499"]


@pytest.mark.parametrize(
    ("times", "kept"), [((10, 11, 12, 0, 1, 2, 3), [2, 3]), ((10, 11, 0, 12), [10, 11, 12])]
)
def test_a_new_run_starts_a_new_history_and_a_stray_time_does_not(times, kept):
    board = board_of(1)
    for t in times:
        feed(board, t, [0.5])
    assert shown(board)["rows"][0]["times"] == kept


def test_a_new_result_keeps_the_charts():
    board = board_of(1)
    for t in (1, 2):
        feed(board, t, [0.5])
    rows = [{"name": name, "outcomes": ["a", "b"]} for name in ("new", "row 0")]
    board.describe(json.dumps({"rows": rows, "actions": ["go"]}))
    feed(board, 3, [0.5, 0.5])
    assert shown(board, "row 0")["rows"][0]["times"] == [1, 2, 3]


def test_an_outcome_that_never_happened_is_folded_away():
    feed(board := board_of(1), 1, [1.0])
    (row,) = shown(board)["rows"]
    assert ([outcome["name"] for outcome in row["outcomes"]], row["rare"]) == (["a"], ["b"])


def test_memory_stays_flat():
    board, random, sizes = board_of(3), np.random.default_rng(0), []
    tracemalloc.start()
    for t in range(3001):
        feed(board, t, random.random(3))
        board.grip([t, 1.0, 1.0, 0.0])
        board.scene.move("pose", t, t)
        sizes += [tracemalloc.get_traced_memory()[0]] * (t in (1000, 3000))
    tracemalloc.stop()
    assert sizes[1] < 1.05 * sizes[0]
    assert shown(board)["rows"][0]["times"][0] == 1


@pytest.fixture
def server():
    server = PageServer("127.0.0.1", 0, Site(Events()))
    yield server
    server.shutdown()
    server.server_close()


def status(server, path, host="localhost", method="GET"):
    connection = HTTPConnection(*server.server_address, timeout=5)
    connection.request(method, path, headers={"Host": host})
    return connection.getresponse().status


def test_it_only_reads_its_own_files_under_its_own_names(server):
    assert [status(server, path) for path in ("/", "/state", "/server.py", "/../x")] == [
        200,
        200,
        404,
        404,
    ]
    assert [status(server, "/state", host) for host in ("127.0.0.1:1", "evil.test", "", "[")] == [
        200,
        403,
        403,
        403,
    ]
    assert status(server, "/state", method="POST") == 501


def test_idle_connections_shut_nobody_out(server):
    idle = [socket.create_connection(server.server_address) for _ in range(40)]
    assert status(server, "/state") == 200
    assert idle[0].recv(1) == b""


def test_a_port_that_is_taken_is_no_reason_to_stop(server):
    second = PageServer(*server.server_address, server.site)
    assert second.url != server.url
    assert status(second, "/") == 200
    second.shutdown()
    second.server_close()
