"""The result of `ccmle replay`, in words."""

from datetime import timedelta
from heapq import nlargest
from typing import Any

import numpy as np

from ccmle_ros.cli.output import table
from ccmle_ros.logs.result import moment
from ccmle_ros.monitors.events import NOTICES
from ccmle_ros.sensing.layers import Wind

MAX_CHANGES, MAX_EVENTS = 8, 20
DAYS = ("Monday", "Tuesday", "Wednesday", "Thursday", "Friday", "Saturday", "Sunday")


def render(result: dict[str, Any]) -> str:
    """Return the result for people."""
    parts = [_render_read(result)]
    saved = [result[kind] for kind in ("csv", "plot", "checkpoint") if result.get(kind)]
    if "winds" in result:
        winds = [Wind(*map(one.get, Wind._fields)).in_words() for one in result["winds"][::-1]]
        return "\n\n".join([*parts, "\n".join(winds), f"Saved {' and '.join(saved)}"])
    if "traction" in result:
        parts.append(_render_traction(result["traction"]))
    if "traction" in result or "warnings" in result:
        none = "No fault was found." if "traction" in result else "No skill has got worse."
        parts.append(_render_warnings(result["events"]) or none)
    parts += [_render_places(one) for one in result.get("places", [])[:10]]
    rows = result["rows"]
    parts += map(_render_row, nlargest(10, rows, key=lambda row: sum(row["counts"])))
    lines = [f"{len(rows) - 10} more rows are in the CSV."] if len(rows) > 10 else []
    lines.append(
        "The band is the forecast's error bar. It is tested on simulated drift, and not proven."
    )
    brier = result["brier"]
    if brier["ccmle"] is not None:
        lines.append(
            f"Brier score of the next outcome (lower is better): CCMLE {brier['ccmle']:.3f}, "
            f"forecast {brier['forecast']:.3f}, counting {brier['classical']:.3f}"
        )
    alarms = [("Drift alarm:", moment(alarm["time"]), alarm["row"]) for alarm in result["alarms"]]
    if alarms:
        lines.append(table(alarms[:20]))
    elif not all(row["auto"] for row in rows):
        lines.append("No drift alarm: nothing changed faster than ε allows.")
    if len(alarms) > 20:
        lines.append(f"{len(alarms) - 20} more alarms are in the CSV.")
    lines.append(f"Saved {' and '.join(saved)}")
    return "\n\n".join([*parts, "\n".join(lines)])


def _render_read(result: dict[str, Any]) -> str:
    read = result["read"]
    units = ", ".join(f"{what} as {unit}" for what, unit in read["units"].items())
    used = {"gps": "fixes", "grid": "poses", "commands": "poses"}.get(result["mode"], "rows")
    tracks = f"{read['tracks']:,} track{'s' * (read['tracks'] != 1)}"
    lines = [
        ("Read:", "; ".join(filter(None, [read["format"], ", ".join(read["columns"]), units]))),
        ("Used:", f"{read['used']:,} {used} in {tracks}"),
    ]
    if read["time_span"]:
        first, last = read["time_span"]
        length = timedelta(seconds=round(min(last - first, 1e13)))
        lines.append(("Time:", f"{moment(first)} to {moment(last)} ({length})"))
    if "distance" in read:
        speed = read["typical_speed"]
        pace = "" if speed is None else f", typically at {speed:.3g} m/s"
        lines.append(("Distance:", f"{read['distance']:,.0f} m{pace}"))
    if result["skipped"]:
        lines.append(("Skipped:", reasons(result["skipped"])))
    return f"{table(lines)}\n{result['observations']} observations ({result['mode']})"


def _render_traction(traction: dict[str, Any]) -> str:
    shown = {"drive": "{:.2f}", "turn": "{:.2f}", "veer": "{:+.2f} rad/m"}
    figures = [
        f"{name} {form.format(round(traction[name], 2) + 0.0)}"
        + " (barely tried)" * (name in traction["not_yet_measured"])
        for name, form in shown.items()
    ]
    lines = [f"Traction at the end: {', '.join(figures)}"]
    if traction["calibration"]:
        lines.append(f"Note: {traction['calibration']}.")
    if not traction["normal_learned"]:
        lines.append(
            "There was too little driving to learn what is normal: only gross faults show."
        )
    if costs := [cost for _, _, cost in traction["floor"]]:
        lines.append(f"Bad floor: {len(costs)} cells, with costs of up to {max(costs)}.")
    return "\n".join(lines)


def _render_warnings(events: list[dict[str, Any]]) -> str:
    """Each cause's first warning and all that still hold come before any other, then the newest."""
    warnings = [event for event in events if event["cause"] not in (*NOTICES, "drift")]
    firsts = {event["cause"]: event for event in reversed(warnings)}
    ranked = warnings[::-1]
    ranked.sort(key=lambda one: one["end"] is not None and one is not firsts[one["cause"]])
    shown = event_table(sorted(ranked[:MAX_EVENTS], key=lambda one: one["start"]), "to the end")
    more = len(warnings) - MAX_EVENTS
    return f"{shown}\n{more} more events are in --json." if more > 0 else shown


def event_table(events: list[dict[str, Any]], unended: str) -> str:
    """Return a line for each event. `unended` stands for the length of one that holds."""
    robots, lines = any(event["robot"] for event in events), []
    for event in events:
        start, end = event["start"], event["end"]
        length = unended if end is None else f"for {_length(end - start)}"
        when = [moment(round(start, 1)), "" if event["cause"] in NOTICES else length]
        lines.append([*when, *[event["robot"]] * robots, f"{event['cause']}: {event['text']}"])
    return table(lines)


def _length(seconds: float) -> str:
    if seconds < 120:
        return f"{seconds:.0f} s"
    return f"{seconds / 60:.0f} min" if seconds < 7200 else f"{seconds / 3600:.1f} h"


def _render_places(found: dict[str, Any]) -> str:
    worst = [f"{place} ({chance:.0%})" for place, chance in list(found["failure"].items())[:5]]
    on = f" on {found['robot']}" if found["robot"] else ""
    return table([[f"{found['skill']}{on} is likeliest to fail next at {', '.join(worst)}."]])


def _render_row(row: dict[str, Any]) -> str:
    columns = (row["outcomes"], row["counts"], row["estimate"], row["forecast"], *row["band"])
    lines = [
        (name, count, f"{estimate:.3f}", f"{forecast:.3f}", f"{lower:.2f} to {upper:.2f}")
        for name, count, estimate, forecast, lower, upper in zip(*columns, strict=True)
        if count or len(row["outcomes"]) <= 12
    ]
    relation = "≤" if row["uncertainty_is_bound"] else "="
    title = f"{row['row']}: ε = {row['epsilon']:.3g}, U {relation} {row['uncertainty']:.3f}"
    heading = ("outcome", "count", "estimate", "forecast", "95% band")
    rhythm = [_render_rhythm(row["rhythm"], row["outcomes"])] if row["rhythm"] else []
    return "\n".join([table([[title]]), table([heading, *lines]), *rhythm, *_render_changes(row)])


def _render_changes(row: dict[str, Any]) -> list[str]:
    """Name the largest changes, each by the outcomes that fell and rose the most."""
    shifts = [np.subtract(change["after"], change["before"]) for change in row["changes"]]
    largest = sorted(range(len(shifts)), key=lambda place: -abs(shifts[place]).max())
    lines = []
    for place in sorted(largest[:MAX_CHANGES]):
        change = row["changes"][place]
        moves = [
            f"{row['outcomes'][j]} {change['before'][j]:.2f} to {change['after'][j]:.2f}"
            for j in (shifts[place].argmin(), shifts[place].argmax())
        ]
        lines.append((f"Change at {moment(change['time'])}:", ", ".join(moves)))
    if len(shifts) > MAX_CHANGES:
        return [table(lines), f"{len(shifts) - MAX_CHANGES} smaller changes are in --json."]
    return [table(lines) if lines else "No change stands out from chance."]


def _render_rhythm(rhythm: dict[str, Any], outcomes: list[str]) -> str:
    shares = np.array(rhythm["shares"])
    outcome = len(outcomes) - 1 - shares.std(axis=0).round(9)[::-1].argmax()
    ends = []
    for place in (shares[:, outcome].argmin(), shares[:, outcome].argmax()):
        day, hour = divmod(int(rhythm["hours"][place]), 24)
        named = f"{DAYS[day]} " * (rhythm["period"] == "week")
        ends.append(f"{shares[place, outcome]:.2f} around {named}{hour:02}:30")
    found = f"Found a rhythm of the {rhythm['period']}"
    return table([[f"{found}: {outcomes[outcome]} goes from {ends[0]} to {ends[1]} (UTC)."]])


def reasons(skipped: dict[str, int]) -> str:
    """Return counts by reason as a phrase."""
    return ", ".join(f"{count} {reason}" for reason, count in skipped.items())
