"""Small files that were once misread. `expected.json` has the right answer for each."""

import json
from pathlib import Path

import pytest

from ccmle_ros.cli.main import main

FOLDER = Path(__file__).parents[1] / "data" / "logs"
EXPECTED = json.loads((FOLDER / "expected.json").read_text())


@pytest.mark.parametrize("name", EXPECTED)
def test_it_is_read_rightly_or_refused_with_its_cause(name, tmp_path, monkeypatch, capsys):
    if not (FOLDER / name).suffix.endswith(("csv", "tsv", "txt")):
        pytest.importorskip("aerofiles")
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("ccmle_ros.cli.plots.style.save", lambda *_: None)  # which is most of it
    case = EXPECTED[name]
    code = main(["replay", str(FOLDER / name), *case["args"], "--json"])
    said = capsys.readouterr()
    if "refusal_mentions" in case:
        assert code == 2
        assert case["refusal_mentions"] in said.err.replace(name, "")
    else:
        assert code == 0, said.err
        result = json.loads(said.out)
        assert next(iter(result)) == "read"
        assert (result["observations"], result["counts"]) == (case["observations"], case["counts"])
        assert len(result["rows"]) == case.get("rows", len(result["rows"]))
        if "duration_s" in case:
            first, last = result["read"]["time_span"]
            assert last - first == pytest.approx(case["duration_s"])
