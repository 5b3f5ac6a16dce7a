"""The manual agrees with the product. pytest runs its `>>>` examples as doctests."""

import math
import re
from pathlib import Path

import pytest

import ccmle_ros
from ccmle_ros.bringup.node_settings import NODE_SETTINGS
from ccmle_ros.bringup.systems import SYSTEMS

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]


def read(page):
    return (ROOT / "docs" / page).read_text(encoding="utf-8")


def parameter_row(name, default, rule):
    allowed = ", ".join(f"`{choice}`" for choice in rule.choices)
    if math.isfinite(rule.high):
        allowed = f"{rule.low:,.16g} to {rule.high:,.16g}"
    shown = f"`{str(default).lower()}`" if default != "" else ""
    meaning = rule.description + " **Live.**" * rule.live
    return f"| `{name}` | {shown} | {allowed} | {meaning} |"


@pytest.mark.parametrize("node", NODE_SETTINGS)
def test_every_parameter_is_listed_as_it_is_declared(node):
    section = read("nodes.md").split(f"### ccmle_{node}\n")[1].split("\n#")[0]
    declared = [parameter_row(*found) for kind in NODE_SETTINGS[node] for found in kind.rules()]
    assert re.findall(r"^\| `.*", section, re.MULTILINE) == declared


@pytest.mark.parametrize("system", SYSTEMS.values(), ids=lambda system: system.name)
def test_every_launch_argument_is_listed(system):
    (row,) = re.findall(rf"^\| `{system.name}` \|.*", read("nodes.md"), re.MULTILINE)
    assert re.findall(r"`(\w+)`", row)[1:] == [*system.topics, *system.inherited]


def test_every_public_name_is_documented():
    assert [name for name in ccmle_ros.__all__ if f"`{name}`" not in read("library.md")] == []


def test_every_example_model_loads_and_has_something_to_learn(tmp_path):
    examples = re.findall(r"```yaml\n(.*?)```", read("model-file.md"), re.DOTALL)
    assert examples
    for example in examples:
        (tmp_path / "model.yaml").write_text(example)
        assert ccmle_ros.Model.load(tmp_path / "model.yaml").rows


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_every_link_leads_somewhere(page):
    for path, anchor in re.findall(r"\]\(([^):#]*)(?:#([^)]*))?\)", read(page)):
        target = page.parent / path if path else page
        assert target.exists()
        if anchor:
            headings = re.findall(r"^#+ (.*)", read(target).lower(), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", text).replace(" ", "-") for text in headings]


def test_the_lake_example_runs_and_finds_the_goal_worth_reaching():
    pytest.importorskip("gymnasium")
    (example,) = re.findall(r"```python\n(.*?)```", read("library.md"), re.DOTALL)
    exec(example, names := {})
    assert names["planner"].action(14, names["estimator"]) in ("1", "2")  # down or right
