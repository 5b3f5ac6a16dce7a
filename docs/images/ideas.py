"""Draws `ideas.png`: `python docs/images/ideas.py`."""

from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np

from ccmle_ros import CCMLE

steps = np.arange(600)
truth = np.interp(steps, [200, 280], [0.1, 0.7])
slipped = np.random.default_rng(0).random(len(steps)) < truth
tried = (steps < 420) | (steps >= 500)
row, figures = CCMLE(2, epsilon=0.01), []
for t in steps.tolist():
    if tried[t]:
        row.update(int(slipped[t]), t)
    lower, upper = row.band(t=t + 1)
    chances = row.estimate()[1], row.forecast(t + 1)[1], lower[1], upper[1]
    figures.append((*chances, row.uncertainty(t + 1)))
estimate, forecast, lower, upper, uncertainty = np.transpose(figures)

figure, (seen, chance, doubt) = plt.subplots(
    3, sharex=True, figsize=(9, 5.5), height_ratios=[1, 5, 2], layout="constrained"
)
seen.plot(steps[tried], slipped[tried], "|", color="black")
seen.set(yticks=[0, 1], yticklabels=["grips", "slips"], ylim=(-0.5, 1.5), title="What happened")
seen.text(460, 0.5, "not tried", ha="center", va="center")
chance.fill_between(steps, lower, upper, alpha=0.2, label="band")
chance.plot(steps, forecast, label="forecast")
chance.plot(steps, estimate, linewidth=1, label="estimate, with ε = 0.01")
chance.plot(steps, truth, "k--", label="truth")
chance.set(ylim=(0, 1), title="The chance of slipping")
chance.legend(loc="upper left", bbox_to_anchor=(0.06, 1))
doubt.plot(steps, uncertainty, color="black")
doubt.set(ylim=(0, 1.45), xlabel="step", title="U, which grows while nothing is observed")
figure.savefig(Path(__file__).with_suffix(".png"), dpi=100)
