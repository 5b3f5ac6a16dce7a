"""`ccmle nav2`: a user's Nav2 parameters, changed so that Nav2 uses what is learned."""

import argparse
import io
import sys
from pathlib import Path
from typing import Any

from ccmle_ros.bringup.arguments import ROS_NAME
from ccmle_ros.bringup.nav2_parameters import Section, sections_of
from ccmle_ros.bringup.yaml_edit import Document
from ccmle_ros.cli.output import note
from ccmle_ros.inputs import checks
from ccmle_ros.inputs.text import decode, detect_encoding

SUMMARY = "Print your Nav2 parameters, changed so that Nav2 steers round bad floor and shut doors."
EXAMPLE = "ccmle nav2 nav2_params.yaml > nav2_with_traction.yaml"
FILTER, PLUGIN = "traction_filter", "nav2_costmap_2d::KeepoutFilter"
SCORER = "DynamicEdgesScorer"
LASER_MODEL = "likelihood_field_prob"
MAX_BYTES = 2**18  # Nav2's own file has 20 kB


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Declare the flags."""
    parser.add_argument("file", type=Path, metavar="PARAMS.yaml")
    parser.add_argument("--namespace", default="", help="The namespace of our nodes.")
    parser.add_argument("--keep-amcl", action="store_true", help="Leave AMCL's laser model alone.")


def run(options: argparse.Namespace) -> dict[str, Any]:
    """Make the changes, and say on standard error what they are."""
    namespace = options.namespace.strip("/")
    if namespace and not ROS_NAME.fullmatch(namespace):
        raise ValueError(f"--namespace must be a ROS name, not {options.namespace!r}")
    edits = {"global_costmap": _add_filter, "amcl": _set_laser_model, "route_server": _add_scorer}
    if options.keep_amcl:
        del edits["amcl"]
    with checks.located(str(options.file)):
        text, line_end = _read(options.file)
        document = Document(text)
        found = {node: sections_of(document, node, namespace) for node in edits}
        if not any(found.values()):
            where = f" for the namespace {namespace!r}" if namespace else ""
            raise ValueError(f"it has no ros__parameters of {' or '.join(edits)}{where}")
        changes = []
        for node, edit in edits.items():
            for section in found[node]:
                before, change = document.text, edit(section)
                changes += [f"{section}: {change}"] * (document.text != before)
    for text in changes or ["nothing needed changing"]:
        note(text)
    for node in [node for node in edits if not found[node] and node != "route_server"]:
        note(f"there is no {node} here; if another file has it, run this on that file too")
    if changes and "SmacPlanner2D" in document.text:
        note("with Smac 2D, start our launch file with delay_cost:=99")
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(encoding="utf-8")  # which Nav2 reads, whatever the locale
    return {"parameters": document.text.replace("\n", line_end), "changes": changes}


def render(result: dict[str, Any]) -> str:
    """Return the file."""
    text = str(result["parameters"])
    return text.removesuffix("\n") + "\r" * ("\r\n" in text and not text.endswith("\n"))


def _read(path: Path) -> tuple[str, str]:
    """Return the text with plain line ends, and the line end that most of its lines had."""
    with path.open("rb") as file:
        data = file.read(MAX_BYTES + 1)
    if len(data) > MAX_BYTES:
        raise ValueError(f"the file is larger than the limit of {MAX_BYTES >> 10} KiB")
    raw = data.decode(detect_encoding(data), "replace")
    return decode(data), "\r\n" if 2 * raw.count("\r\n") > raw.count("\n") else "\n"


def _add_filter(section: Section) -> str:
    topic = f"/{section.namespace}/{FILTER}_info".replace("//", "/")
    stated = section.get(FILTER, "filter_info_topic")
    if stated is None or (section.namespace and stated != topic):
        section.define(FILTER, {"plugin": PLUGIN, "filter_info_topic": topic})
    section.include("filters", FILTER)
    return f"added {FILTER} on {section.get(FILTER, 'filter_info_topic')}, for bad floor"


def _set_laser_model(section: Section) -> str:
    section.set("laser_model_type", LASER_MODEL)
    return (
        f"set laser_model_type to {LASER_MODEL}, since the default follows spinning wheels and "
        "hides slip. Among people it may need do_beamskip; --keep-amcl leaves it alone"
    )


def _add_scorer(section: Section) -> str:
    if section.get("edge_cost_functions") is not None:  # Nav2's default list has the scorer
        if section.get(SCORER, "plugin") is None:
            section.define(SCORER, {"plugin": f"nav2_route::{SCORER}"})
        section.include("edge_cost_functions", SCORER)
    return f"added {SCORER}, so that the route server takes the costs of edges that get blocked"
