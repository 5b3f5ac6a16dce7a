"""The result of `ccmle replay`, in words."""

from datetime import timedelta
from typing import Any

import numpy as np

from ccmle_ros.cli.output import table
from ccmle_ros.logs.result import moment

MAX_CHANGES, MAX_EVENTS = 8, 20
DAYS = ("Monday", "Tuesday", "Wednesday", "Thursday", "Friday", "Saturday", "Sunday")


def render(result: dict[str, Any]) -> str:
    """Return the result for people."""
    parts = [_render_read(result)]
    if "traction" in result:
        parts.append(_render_traction(result["traction"]))
    if "warnings" in result:
        events = [_render_event(one | {"cause": "Warning"}) for one in result["warnings"]]
        parts.append(table(events[-MAX_EVENTS:]) or "No skill has got worse.")
    rows = sorted(result["rows"], key=lambda row: -sum(row["counts"]))
    parts += [_render_row(row) for row in rows[:10]]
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
    saved = [result[kind] for kind in ("csv", "plot", "checkpoint") if result.get(kind)]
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
    events, lines = traction["events"], [f"Traction at the end: {', '.join(figures)}"]
    holding = {event["text"] for event in events if event["end"] is None}
    lines += [f"Warning: it {text}." for text in traction["warnings"] if text not in holding]
    if traction["calibration"]:
        lines.append(f"Note: {traction['calibration']}.")
    if not traction["normal_learned"]:
        lines.append(
            "There was too little driving to learn what is normal: only gross faults show."
        )
    # Each cause's first event and all that still hold come before any other.
    firsts = {event["cause"]: event for event in reversed(events)}
    ranked = sorted(
        events, key=lambda one: one["end"] is not None and one is not firsts[one["cause"]]
    )
    shown_events = sorted(ranked[:MAX_EVENTS], key=lambda event: event["start"])
    lines.append(table(list(map(_render_event, shown_events))) or "No fault was found.")
    if len(events) > MAX_EVENTS:
        lines.append(f"{len(events) - MAX_EVENTS} more events are in --json.")
    if costs := [cost for _, _, cost in traction["floor"]]:
        lines.append(f"Bad floor: {len(costs)} cells, with costs of up to {max(costs)}.")
    return "\n".join(lines)


def _render_event(event: dict[str, Any]) -> tuple[str, ...]:
    start, end = event["start"], event["end"]
    length = "to the end" if end is None else f"for {max(end - start, 0):.0f} s"
    return moment(round(start, 1)), length, f"{event['cause']}: {event['text']}"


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
