"""The balloon's moves, as a GPS receiver would report them."""

from ccmle_ros.sensing.gps import wgs84


class Flight:
    """One fix a second, from an arbitrary launch site and time."""

    def __init__(self, cell_size: float) -> None:
        self.time = 1_000_000_000
        self.latitude, self.longitude = 40.0, -88.0
        # A little over a cell, so that rounding never leaves a move unfinished.
        self._stride = 1.02 * cell_size

    def move(self, direction: int) -> None:
        """Go north, east, south or west."""
        self.time += 1
        self.longitude, self.latitude, _ = wgs84().fwd(
            self.longitude, self.latitude, 90 * direction, self._stride
        )
