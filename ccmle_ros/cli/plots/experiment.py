"""Our version of each of the paper's result figures."""

from pathlib import Path

import numpy as np

from ccmle_ros.cli.plots import style
from ccmle_ros.scenarios.experiments.experiment import Experiment, Outcome

# A method has the same colour and dashes in every picture. The rest are black.
LINES = {
    "CCMLE": (style.BLUE, "-"),
    "counting": (style.VERMILION, "--"),
    "sliding window": (style.VERMILION, "--"),
    "always red": (style.VERMILION, "--"),
    "exponential forgetting": (style.GREEN, "-."),
    "CCMLE, optimal learning": (style.PURPLE, (0, (5, 1))),
    "discounted UCB": (style.PURPLE, (0, (5, 1))),
}


def draw_experiment(experiment: Experiment, results: list[list[Outcome]], path: Path) -> None:
    """Draw the mean over seeds within one standard deviation; of estimates, the first seed."""
    figure = style.new_figure(4 + 3.5 * len(results), 4.2)
    panels = figure.subplots(1, len(results), squeeze=False)[0]
    for axes, measure, outcomes in zip(panels, experiment.measures, results, strict=True):
        for outcome in outcomes:
            colour, dashes = LINES.get(outcome.method, ("black", ":"))
            curves = outcome.curves[:1] if experiment.truth else outcome.curves
            mean, spread = curves.mean(axis=0), curves.std(axis=0)
            label = outcome.method + (" (tuned)" if outcome.setting else "")
            # Tuned forgetting often runs along the CCMLE, and must not hide it.
            layer = 3 if outcome.method == "CCMLE" or colour == "black" else 2
            axes.plot(mean, color=colour, ls=dashes, lw=1.2, label=label, zorder=layer)
            steps = np.arange(len(mean))
            axes.fill_between(steps, mean - spread, mean + spread, color=colour, alpha=0.1, lw=0)
        axes.set(xlabel="step", ylabel="chance of a switch" if experiment.truth else measure.label)
        if "reward" in measure.label:
            finals = [outcome.values.mean() for outcome in outcomes]
            axes.set(ylabel="mean reward so far", ylim=(min(finals) - 0.15, max(finals) + 0.25))
        else:
            axes.set_ylim(bottom=0)
    figure.legend(
        *panels[0].get_legend_handles_labels(),
        ncol=2 if len(results[0]) == 4 else 3,
        loc="outside lower center",
        frameon=False,
    )
    seeds = len(results[0][0].values)
    figure.suptitle(
        f"{experiment.title} ({'seed 0' if experiment.truth else f'{seeds} seeds, mean ± sd'})"
    )
    style.save(figure, path)
