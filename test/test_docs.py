"""The manual agrees with the product. pytest runs its `>>>` examples as doctests."""

import doctest
import math
import re
import shlex
from pathlib import Path

import pytest
import yaml

import ccmle_ros
from ccmle_ros.bringup.arguments import plan, strangers
from ccmle_ros.bringup.node_settings import NODE_SETTINGS
from ccmle_ros.bringup.systems import SYSTEMS
from ccmle_ros.cli.main import main

ROOT = Path(__file__).parents[1]
PAGES = [*sorted(ROOT.glob("*.md")), *sorted(ROOT.glob("docs/*.md"))]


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
    section = read("nodes.md").partition("## Parameters")[0].partition("## Launch files")[2]
    (row,) = re.findall(rf"^\| `{system.name}` \|.*", section, re.MULTILINE)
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


def commands(pattern):
    """Return the words of each such command, in a block or between backticks."""
    text = "\n".join(map(read, PAGES))
    found = re.findall(rf"(?m)(?:^|`|\$ |bin/)({pattern} [^`\n#>]*)", text)
    return sorted({tuple(shlex.split(line)) for line in found if not re.search("NAME|…", line)})


@pytest.mark.parametrize("words", commands("ros2 launch ccmle_ros"), ids=" ".join)
def test_every_launch_command_plans_its_nodes(words):
    system = SYSTEMS[words[3].removesuffix(".launch.py")]
    given = dict(word.split(":=") for word in words[4:])
    assert (ROOT / "launch" / words[3]).exists()
    assert not strangers(system, list(given))
    assert plan(system, given)


@pytest.mark.parametrize("words", commands("ccmle (?:demo|replay|reproduce|nav2)"), ids=" ".join)
def test_every_ccmle_command_is_understood(words, monkeypatch):
    """The demos and the experiments are run by their own tests."""
    module, asked = f"ccmle_ros.cli.{words[1]}", []
    monkeypatch.setattr(f"{module}.run", asked.append)
    monkeypatch.setattr(f"{module}.render", str)
    assert main(list(words[1:])) == 0
    assert (
        not str(file := getattr(asked[0], "file", "")).startswith("examples")
        or (ROOT / file).exists()
    )


def test_every_make_target_and_source_file_exists():
    for _, target in commands("make"):
        assert f"\n{target}:" in (ROOT / "Makefile").read_text()
    for path in re.findall(
        r"`((?:ccmle_ros|test)/[\w/]*(?:/|\.py))`", read(ROOT / "CONTRIBUTING.md")
    ):
        assert (ROOT / path).exists()


def test_the_tutorial_prints_what_it_shows(tmp_path, monkeypatch, capsys):
    pytest.importorskip("matplotlib")
    (tmp_path / "examples").symlink_to(ROOT / "examples")
    monkeypatch.chdir(tmp_path)
    runs = re.findall(r"```console\n\$ ccmle (.*?)\n(.*?)```", read("tutorial.md"), re.DOTALL)
    assert runs
    for command, shown in runs:
        assert main(command.split()) == 0
        printed = capsys.readouterr().out
        assert doctest.OutputChecker().check_output(shown, printed, doctest.ELLIPSIS), printed


def test_the_version_is_that_of_the_package(capsys):
    assert main(["--version"]) == 0
    assert capsys.readouterr().out == f"ccmle {ccmle_ros.__version__}\n"
    assert f"<version>{ccmle_ros.__version__}</version>" in (ROOT / "package.xml").read_text()


def test_the_citation_credits_the_paper():
    authors = yaml.safe_load(read(ROOT / "CITATION.cff"))["preferred-citation"]["authors"]
    assert [author["family-names"] for author in authors] == ["Ornik", "Topcu"]
