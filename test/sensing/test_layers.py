import csv

import numpy as np
import pytest

from ccmle_ros import Estimator
from ccmle_ros.logs.log import LogOptions
from ccmle_ros.logs.reader import read_log
from ccmle_ros.logs.transitions import sense
from ccmle_ros.sensing.layers import Layers, LayerSettings


@pytest.mark.parametrize("bands", ["1000:33000:2000", "0:32000:2000"])
def test_each_bands_wind_is_the_sondes_mean_drift_there(recordings, bands):
    path, layers = recordings / "radiosonde.csv", Layers(LayerSettings(bands))
    estimator = Estimator(layers.model(), max_observations=layers.observations)
    for move in sense(
        read_log(path, LogOptions(layers=bands)), {}, None, layers=layers
    ).transitions:
        estimator.update(*move[:4])

    rows = list(csv.DictReader(path.read_text().splitlines(), delimiter=";"))[::-1]
    seconds = np.diff(np.array([row["DateTime"] for row in rows], "datetime64[s]")).astype(float)
    north, east, up = (
        np.array([float(row[name]) for row in rows])
        for name in ("Latitude", "Longitude", "Altitude")
    )
    drift = 111_200 * (np.diff(east) * np.cos(np.radians(north[1:])) + 1j * np.diff(north))
    for wind in layers.winds(estimator):
        inside = abs(up[1:] - wind.altitude) < 1000
        mean = drift[inside].sum() / seconds[inside].sum()
        assert abs(mean) < 3 or abs(complex(wind.east, wind.north) / mean - 1) < 0.2
