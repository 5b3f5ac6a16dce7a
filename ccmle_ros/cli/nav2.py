"""`ccmle nav2`: a user's Nav2 parameters, with the traction filter added."""

import argparse
import io
import sys
from pathlib import Path
from typing import Any

from ccmle_ros.bringup.arguments import ROS_NAME
from ccmle_ros.bringup.yaml_edit import Document, Keys
from ccmle_ros.cli.output import note
from ccmle_ros.inputs import checks
from ccmle_ros.inputs.text import decode

SUMMARY = "Print your Nav2 parameters, changed so that Nav2 steers round bad floor."
EXAMPLE = "ccmle nav2 nav2_params.yaml > nav2_with_traction.yaml"
FILTER, PLUGIN = "traction_filter", "nav2_costmap_2d::KeepoutFilter"
LASER_MODEL = "likelihood_field_prob"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Declare the flags."""
    parser.add_argument("file", type=Path, metavar="PARAMS.yaml")
    parser.add_argument("--namespace", default="", help="The namespace of wheeled_robot.")
    parser.add_argument("--keep-amcl", action="store_true", help="Leave AMCL's laser model alone.")


def run(options: argparse.Namespace) -> dict[str, Any]:
    """Make the changes, and say on standard error what they are."""
    namespace = options.namespace.strip("/")
    if namespace and not ROS_NAME.fullmatch(namespace):
        raise ValueError(f"--namespace must be a ROS name, not {options.namespace!r}")
    with checks.located(str(options.file)):
        document = Document(decode(options.file.read_bytes()))
        costmaps = _sections(document, "global_costmap", namespace)
        if not costmaps:
            where = f" for the namespace {namespace!r}" if namespace else ""
            raise ValueError(f"it has no ros__parameters of a global_costmap{where}")
        changes = [
            change
            for section, own in costmaps.items()
            for change in _add_filter(document, section, namespace or own)
        ]
        for section in () if options.keep_amcl else _sections(document, "amcl", namespace):
            changes += _set_laser_model(document, section)
    for text in changes or ["nothing needed changing"]:
        note(text)
    if changes and "SmacPlanner2D" in str(document.values):
        note("with Smac 2D, start wheeled_robot with delay_cost:=99")
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(encoding="utf-8")  # which Nav2 reads, whatever the locale
    return {"parameters": document.text, "changes": changes}


def render(result: dict[str, Any]) -> str:
    """Return the file."""
    return str(result["parameters"]).removesuffix("\n")


def _sections(document: Document, node: str, namespace: str) -> dict[Keys, str]:
    """Return each section of a node that the namespace may use, with the one that it names."""
    found: dict[Keys, str] = {}
    for keys in document.mappings():
        *parts, last = [part for key in keys for part in key.split("/") if part] or [""]
        if last != "ros__parameters" or parts[-1:] != [node]:
            continue
        if keys in found or document.get(keys) is None:
            raise ValueError(f"{keys[0]} stands twice, and Nav2 reads only the last; merge them")
        found[keys] = "/".join(part for part in parts if part not in (node, "*", "**"))
    return {keys: own for keys, own in found.items() if not namespace or own in ("", namespace)}


def _add_filter(document: Document, section: Keys, namespace: str) -> list[str]:
    topic, before = f"/{namespace}/{FILTER}_info".replace("//", "/"), document.text
    stated = (*section, FILTER, "filter_info_topic")
    if document.get((*section, FILTER)) is None:
        document.set((*section, FILTER), {"plugin": PLUGIN, "filter_info_topic": topic})
    elif namespace and document.get(stated) != topic:
        document.set(stated, topic)
    if FILTER not in (document.get((*section, "filters")) or []):
        document.append((*section, "filters"), FILTER)
    change = f"added {FILTER} on {document.get(stated)}, so that the planner pays for bad floor"
    return [f"{'/'.join(section[:-1])}: {change}"] * (document.text != before)


def _set_laser_model(document: Document, section: Keys) -> list[str]:
    if document.get((*section, "laser_model_type")) == LASER_MODEL:
        return []
    document.set((*section, "laser_model_type"), LASER_MODEL)
    return [
        f"{'/'.join(section[:-1])}: set laser_model_type to {LASER_MODEL}, since the default "
        "follows spinning wheels and hides slip. Among people it may need do_beamskip; "
        "--keep-amcl leaves it alone"
    ]
