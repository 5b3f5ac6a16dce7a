"""One short flight, and the moves that any file of it must give."""

from datetime import datetime, timedelta

from ccmle_ros.logs.log import LogOptions
from ccmle_ros.logs.reader import read_log
from ccmle_ros.logs.transitions import sense

MOVES = [0, 0, 1, 1, 2, 3, 3, 2, 1, 0, 1, 1]
START = datetime(2024, 3, 31, 23, 55, 30)
FLIGHT = [(START, -33.5001, -70.2001)]
for move in MOVES:
    moment, latitude, longitude = FLIGHT[-1]
    north, east = [(1, 0), (0, 1), (-1, 0), (0, -1)][move]
    FLIGHT.append(
        (
            moment + timedelta(minutes=1),
            round(latitude + north / 1000, 4),
            round(longitude + east / 1000, 4),
        )
    )
EXPECTED = [(move, 60 * place) for place, move in enumerate(MOVES)]


def read(path, content=None, **options):
    """Return ([(outcome, seconds since the first)], skipped)."""
    if content is not None:
        path.write_bytes(content.encode() if isinstance(content, str) else content)
    log = read_log(path, LogOptions(**options))
    transitions = sense(log, {}, None).transitions
    return [
        (step.next_state, round(step.time - transitions[0].time, 2)) for step in transitions
    ], +log.skipped
