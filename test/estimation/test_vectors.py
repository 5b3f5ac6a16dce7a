"""Results computed from the paper's literal definitions."""

import json
from pathlib import Path

import numpy as np
import pytest

from test.rows import fed

VECTORS = json.loads((Path(__file__).parents[1] / "data" / "vectors.json").read_text())


@pytest.mark.parametrize("backend", ["native", "cvxpy"])
@pytest.mark.parametrize("case", VECTORS)
def test_the_result_matches_the_literal_definition(case, backend):
    if backend == "cvxpy":
        pytest.importorskip("cvxpy")
    times, outcomes = case["times"], case["outcomes"]
    row = fed(case["n"], case["epsilon"], outcomes, times, window=None, backend=backend)
    stages, fitted = row.history()
    lower, upper = row.bounds(case["t"])
    assert fitted[np.searchsorted(stages, times), outcomes] == pytest.approx(
        case["fitted"], abs=2e-4
    )
    assert lower == pytest.approx(case["lower"], abs=2e-4)
    assert upper == pytest.approx(case["upper"], abs=2e-4)
    assert row.uncertainty(case["t"]) == pytest.approx(case["uncertainty"], abs=2e-4)
