"""A run through the nodes: the estimates over the truth, and the uncertainty."""

from pathlib import Path
from typing import Any

import numpy as np

from ccmle_ros.cli.plots import style
from ccmle_ros.learning.ccmle import CCMLE
from ccmle_ros.prediction.baselines import Counting
from ccmle_ros.scenarios.trace import Trace


def draw_demo(trace: Trace, epsilon: Any, title: str, path: Path) -> None:
    """Draw each outcome of a single row, or one outcome of each of several."""
    rows = trace.model.rows
    shown = [(0, outcome) for outcome in range(len(rows[0].outcomes))]
    if len(rows) > 1 or len(shown) == 2:
        shown = [(index, _telling_outcome(trace, index)) for index in range(len(rows))][:4]
    truths, estimates = np.array(trace.truths), np.array(trace.estimates)
    counted = trace.replayed(Counting)
    times, lower, upper = _bands(trace, epsilon)

    figure = style.new_figure(9, 2.2 + 1.05 * max(len(shown), 2))
    *panels, last = figure.subplots(len(shown) + 1, sharex=True)
    for axes, (row, outcome) in zip(panels, shown, strict=True):
        band = lower[:, row, outcome], upper[:, row, outcome]
        axes.fill_between(
            times,
            *band,
            color=style.BLUE,
            alpha=0.12,
            lw=0,
            label="95% band (tested, not proven)",
        )
        axes.plot(truths[:, row, outcome], "k", lw=1.2, label="truth")
        axes.plot(estimates[:, row, outcome], color=style.BLUE, lw=1.5, label="CCMLE")
        axes.plot(counted[:, row, outcome], "--", color=style.VERMILION, lw=1.2, label="counting")
        given = f"\nafter {rows[row].name}" if len(rows) > 1 else ""
        axes.set(ylabel=f"P({rows[row].outcomes[outcome]}){given}", ylim=(-0.03, 1.03))
    panels[0].legend(ncol=4, loc="lower center", bbox_to_anchor=(0.5, 1), frameon=False)
    for colour, row in zip(style.COLOURS[2:], sorted({row for row, _ in shown}), strict=False):
        last.plot(np.array(trace.uncertainties)[:, row], color=colour, lw=1, label=rows[row].name)
    if len(rows) > 1:
        last.legend(ncol=4, loc="lower center", bbox_to_anchor=(0.5, 1), frameon=False)
    last.set(xlabel="step", ylabel="uncertainty U", ylim=(0, 1.45))
    figure.suptitle(title)
    style.save(figure, path)


def _telling_outcome(trace: Trace, row: int) -> int:
    """Return the outcome that a grid action means, a win, or a switch."""
    return row if trace.model.grid else 0 if len(trace.model.rows) > 1 else 1


def _bands(trace: Trace, epsilon: Any) -> tuple[Any, Any, Any]:
    """Return (times, lower, upper), at up to 240 of the steps."""
    rows = [CCMLE(len(row.outcomes), epsilon) for row in trace.model.rows]
    times, limits = [], []
    for t, (index, outcome) in enumerate(trace.observations()):
        if index is not None:
            rows[index].update(outcome, t)
        if t % -(-len(trace.rewards) // 240) == 0:
            times.append(t)
            limits.append([row.band(0.95, t) for row in rows])
    return times, np.array(limits)[:, :, 0], np.array(limits)[:, :, 1]
