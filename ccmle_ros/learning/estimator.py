"""The table of rows: one CCMLE for each learned row of a model."""

import math
import os
from collections import Counter
from collections.abc import Callable, Collection
from functools import partial
from itertools import islice, takewhile
from typing import Any

import numpy as np

from ccmle_ros.estimation.drift import DriftBound
from ccmle_ros.estimation.observations import Observations, Window
from ccmle_ros.estimation.summary import DIAMETER, Vector
from ccmle_ros.inputs import checks
from ccmle_ros.inputs.clock import FIRST_STAMP
from ccmle_ros.inputs.public import Public
from ccmle_ros.learning.beliefs import Beliefs
from ccmle_ros.learning.ccmle import CCMLE, Epsilon, is_auto, optional_time
from ccmle_ros.learning.checkpoint import Checkpoint
from ccmle_ros.learning.doors import KEPT_PASSES, blocked_chance
from ccmle_ros.learning.experience import Experience
from ccmle_ros.learning.tables import Tables
from ccmle_ros.learning.twins import take_turns, twins_of
from ccmle_ros.learning.uncertainties import Uncertainties
from ccmle_ros.model import Entry, Model, Name
from ccmle_ros.model.route_graph import BLOCKED, PASSED
from ccmle_ros.prediction.rhythm import day_length

LIVE_FORECASTS = 32
# With ε on auto, a row's bonus is full again after this many transitions per learned row.
PATIENCE = 25


class Estimator(Public):
    """One `CCMLE` for each learned row of a model. A step's cost hardly grows with their number.

    States and actions go by name or by index. A table has a line for each of `model.rows`, and
    is padded with 0 to the longest. A time t is by default `time`.

    Args:
        model: The states, the actions, and which rows to learn.
        epsilon: As for `CCMLE`, for rows that set none of their own. By default
            the model file's, or else "auto".
        window: As for `CCMLE`.
        max_observations: As for `CCMLE`.
        backend: As for `CCMLE`.

    Raises:
        ValueError: Here and in every method, for a bad argument. Nothing is then changed.

    Example:
        >>> from ccmle_ros import Model
        >>> model = Model({"states": ["dry", "wet"], "actions": ["wait"]})
        >>> estimator = Estimator(model, epsilon=0)
        >>> for following in ["dry", "dry", "dry", "wet"]:
        ...     estimator.update("dry", "wait", following)
        >>> estimator.estimate("dry", "wait").tolist()
        [0.75, 0.25]
        >>> estimator
        Estimator(Model(2 states, 1 actions, 2 learned rows), epsilon=0.0, time=4.0)
    """

    _UNLISTED = (
        *("rows", "last_time", "experience", "auto", "has_auto", "bounded", "settings", "latest"),
        *("exploration", "exploration_at", "beliefs", "credit", "bands", "observe", "shift"),
        *("restore", "row_at", "shared_state", "row_state", "restore_all"),
        *("blocked", "blocked_chance", "observed_since", "uncount", "twins", "maker"),
    )

    def __init__(
        self,
        model: Model,
        epsilon: Epsilon | None = None,
        *,
        window: Window = "auto",
        max_observations: int | None = None,
        backend: str = "native",
    ) -> None:
        self.model = checks.instance("model", model, Model)
        self._options: dict[str, Any] = {
            "window": window,
            "max_observations": max_observations,
            "backend": backend,
        }
        self._sizes = np.array([len(row.outcomes) for row in model.rows], int)
        self._users = Counter(entry.row for entry in model.entries)
        CCMLE(int(self._sizes.max(initial=1)), 0, **self._options)  # so that bad options fail here
        self.rows: dict[int, CCMLE] = {}  # those in use
        self.epsilon = epsilon
        self.reset()

    def __repr__(self) -> str:
        return f"Estimator({self.model!r}, epsilon={self._epsilon!r}, time={self.time!r})"

    def reset(self) -> None:
        """Forget every observation."""
        self.rows, self._tables = {}, Tables()
        self.last_time: float | None = None
        self._uncertainties = Uncertainties(np.where(self._sizes > 1, DIAMETER, 0.0))
        self.bounded = self._uncertainties.bounded  # the rows whose U is an upper bound
        self.experience, self._beliefs = Experience(self.model), Beliefs(self.model)
        self._transitions, self._last_visits = 0, np.zeros(len(self._sizes))
        self._observed: dict[int, None] = {}  # the last observed last
        self._seasonal: set[int] = set()
        self._blocked: dict[int, tuple[float, float]] = {}  # a time, and the chance then
        self.epsilon = self._epsilon

    @property
    def epsilon(self) -> Epsilon | None:
        """The ε of rows that set none. A new one applies to all that is retained."""
        return self._epsilon

    @epsilon.setter
    def epsilon(self, epsilon: Epsilon | None) -> None:
        chosen: Any = self.model.epsilon if epsilon is None else epsilon
        self._epsilon: Epsilon = chosen if is_auto(chosen) else DriftBound(chosen).epsilon
        stated = [self._epsilon_of(index) for index in range(len(self._sizes))]
        self._auto = np.array([is_auto(value) for value in stated], bool)
        kinds = {value: kind for kind, value in enumerate(dict.fromkeys(stated))}
        self._drifts = [DriftBound(0 if is_auto(value) else value) for value in kinds]
        self._kinds = np.array([kinds[value] for value in stated], int)
        for index, row in self.rows.items():
            if self.model.rows[index].epsilon is None:
                row.epsilon = self._epsilon
            self._tables.touch(index)

    @property
    def time(self) -> float:
        """The last t + 1, starting at 0."""
        return 0.0 if self.last_time is None else self.last_time + 1

    def update(
        self,
        state: Name,
        action: Name,
        next_state: Name,
        t: float | None = None,
        *,
        reward: float | None = None,
        terminated: bool = False,
    ) -> None:
        """Observe a transition.

        Args:
            state: Where it began.
            action: What was done.
            next_state: Where it ended, which the model must allow.
            t: When it began. A late one is put in its place.
            reward: What it paid. What the model's rewards leave unexplained is learned.
            terminated: Whether the episode ended, if the model may not know.
        """
        entry = self.model.entry(state, action)
        t, terminated = self._at(t), checks.flag("terminated", terminated)
        reward = None if reward is None else checks.real("reward", reward, -1e100, 1e100)
        outcome = self.model.outcome(entry, self.model.state_index(next_state))
        outcome = self.credit(entry, outcome, reward)
        self.experience.observe(entry, outcome, reward, terminated)
        self.observe(entry.row, outcome, t)

    def row(self, state: Name, action: Name) -> CCMLE:
        """Return the row that learns an action, to read its band and the rest, or to set its ε.

        Raises:
            ValueError: If the model states the action's probabilities.
        """
        index = self.model.entry(state, action).row
        if index is None:
            raise ValueError(f"action {action!r} in state {state!r} is known, not learned")
        return self.row_at(index)

    def estimate(self, state: Name, action: Name) -> Vector:
        """Return `CCMLE.estimate` of an action: one probability for each successor in the model."""
        entry = self.model.entry(state, action)
        known = entry.row is None
        return np.array(entry.probabilities) if known else self.row(state, action).estimate()

    def forecast(self, state: Name, action: Name, t: float | None = None) -> Vector:
        """Return `CCMLE.forecast` of an action: one probability for each successor in the model."""
        entry, t = self.model.entry(state, action), optional_time(t)
        if entry.row is None:
            return np.array(entry.probabilities)
        return self.row_at(entry.row).forecast(self._forecast_time(entry.row, t))

    def uncertainty(self, state: Name, action: Name, t: float | None = None) -> float:
        """Return `CCMLE.uncertainty` of an action, or 0 if the model states its probabilities."""
        index, t = self.model.entry(state, action).row, self._at(t)
        return 0.0 if index is None else self.row_at(index).uncertainty(t)

    def estimates(self) -> Vector:
        """Return the estimates, of shape (rows, outcomes)."""
        return self._tables.read("estimates", self._uniform, lambda i: self.rows[i].estimate())

    def forecasts(self, t: float | None = None) -> Vector:
        """Return the forecasts, of shape (rows, outcomes).

        The 32 rows observed last are forecast for time t, and so is any that knows the time of
        day. The others are forecast for just after their own last observation.
        """
        return self._predictions("forecasts", self._uniform, CCMLE.forecast, optional_time(t))

    def uncertainties(self, t: float | None = None) -> Vector:
        """Return U at time t, of shape (rows,). An idle row's may be off by 10⁻⁴."""
        stale = self._tables.stale("uncertainties")
        while stale:
            self._uncertainties.touch(index := stale.pop(), self.rows[index].core)
        return self._uncertainties.at(self._at(t))

    def epsilons(self) -> Vector:
        """Return the ε that each row is using, of shape (rows,)."""
        epsilons = np.array([drift.at(self.time) for drift in self._drifts])[self._kinds]
        for index, row in self.rows.items():
            epsilons[index] = row.core.drift.at(self.time)
        return epsilons

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write all that was learned to a checkpoint, which the estimator node reads too.

        Raises:
            OSError: If the file cannot be written. An earlier one then stays whole.
        """
        checkpoint = Checkpoint(checks.path(path), self.model)
        checkpoint.write(checkpoint.encode(self, []))

    @classmethod
    def load(
        cls,
        path: str | os.PathLike[str],
        model: Model,
        epsilon: Epsilon | None = None,
        **options: Any,
    ) -> "Estimator":
        """Return a saved estimator, which goes on as the original would have.

        Args:
            path: A checkpoint of this release or an earlier one.
            model: The one that it was saved for. Its rewards and ε may differ.
            epsilon: Instead of the saved one.
            **options: `window`, `max_observations` or `backend`, instead of the saved ones.

        Raises:
            ValueError: If the file is missing, damaged or another model's.
        """
        given = options if epsilon is None else options | {"epsilon": epsilon}
        for name in options:
            checks.choice("option", name, ("window", "max_observations", "backend"))
        made = [cls(model, **given)]  # so that a bad argument is not blamed on the file
        checkpoint = Checkpoint(checks.path(path), model)

        def take(content: Any) -> None:
            made[0] = cls(model, **content.get("settings", {}) | given)
            checkpoint.take(made[0], content)

        if not checkpoint.read(take):
            raise ValueError(f"{checkpoint.path} does not exist")
        return made[0]

    @property
    def auto(self) -> Any:
        """Whether each row finds its own ε."""
        stale = self._tables.stale("auto")
        while stale:
            index = stale.pop()
            self._auto[index] = is_auto(self.rows[index].setting)
        return self._auto

    @property
    def has_auto(self) -> bool:
        """Whether any does."""
        return bool(self.auto.any())

    def settings(self) -> dict[str, Any]:
        """Return the arguments that decide what is estimated, as plain data."""
        seen = Observations(1, self._options["window"], self._options["max_observations"])
        return {"epsilon": self._epsilon, "window": seen.window, "max_observations": seen.limit}

    def exploration(self, t: float | None = None) -> Vector:
        """Return what the bonus multiplies: U, kept growing where ε is on auto."""
        uncertainties = self.uncertainties(t)
        return np.maximum(uncertainties, self._neglect()) if self.has_auto else uncertainties

    def exploration_at(self, index: int, t: float | None = None) -> float:
        """Return one row's part of `exploration`."""
        return max(self.row_at(index).uncertainty(self._at(t)), self._neglect().item(index))

    def beliefs(self, t: float | None = None) -> Vector:
        """Return (rows, outcomes + 1): what the untuned planner believes."""
        if self.model.points:
            blocked = np.zeros(len(self._sizes))
            for index in self.blocked:
                blocked[index] = self.blocked_chance(index, self._at(t))
            return np.column_stack([1 - blocked, blocked, 0 * blocked])
        return self._beliefs.table(lambda i: self.rows[i].forecast(self._forecast_time(i, t)))

    @property
    def blocked(self) -> Collection[int]:
        """The rows of a graph's edges that have ever been blocked."""
        stale = self._tables.stale("blocked")
        while stale:
            self._blocked.pop(index := stale.pop(), None)
            if self.rows[index].core.observations.totals[BLOCKED]:
                self._blocked[index] = math.nan, 0.0
        return self._blocked.keys()

    def blocked_chance(self, index: int, t: float) -> float:
        """Return what the planner believes of one of `blocked`. It stays the same for a minute."""
        minute = t - t % ((day_length(t, 0.0) or 1440) / 1440)
        if self._blocked[index][0] != minute:
            self._blocked[index] = minute, blocked_chance(self.rows[index], minute)
        return self._blocked[index][1]

    def observed_since(self, transitions: int) -> tuple[list[int], int]:
        """Return the rows observed after so many transitions, oldest first, and the count now."""
        rows = takewhile(lambda i: self._last_visits[i] >= transitions, reversed(self._observed))
        return list(rows)[::-1], self._transitions

    def bands(self, t: float | None = None) -> Vector:
        """Return (rows, outcomes, 2): the 95% band about each of `forecasts`."""
        return self._predictions("bands", self._full_range, _band, t)

    def credit(self, entry: Entry, outcome: int, reward: float | None = None) -> int:
        """Return the outcome to count, where others have the same successor as this first one."""
        twins = self.twins(entry, outcome, reward)
        return take_turns(self.row_at(entry.row or 0), twins) if twins[1:] else twins[0]

    def twins(self, entry: Entry, outcome: int, reward: float | None = None) -> tuple[int, ...]:
        """Return the outcomes that an arrival may count for.

        There are several only if the row is shared, so that the places where they differ decide.
        """
        return twins_of(entry, outcome, reward)[: None if self._users[entry.row] > 1 else 1]

    def latest(self, count: int) -> list[int]:
        """Return the rows observed last, the newest first."""
        return list(islice(reversed(self._observed), count))

    def observe(
        self, index: int | None, outcome: int, t: float, again: bool = False
    ) -> Vector | None:
        """Observe an outcome of a learned row, and return its forecast. None is a known row.

        `again`: the row was put back to before it, and the planner's beliefs still have it.
        """
        forecast, row = None, None
        if index is not None:
            row = self.row_at(index)
            forecast = row.observe(outcome, t, t == self.time < FIRST_STAMP)
            self._visit(index, self._transitions)
        if not again:
            self._beliefs.observe(index, outcome, t, row, forecast)
        self._transitions += 1
        if self.last_time is None or t > self.last_time:
            self.last_time = t
        return forecast

    def uncount(self, transitions: int) -> None:
        """Take back the count of the last transitions, which are about to be observed again."""
        self._transitions -= transitions

    def shift(self, offset: float) -> None:
        """Move every observation in time, to follow a clock that was set back."""
        for index, row in self.rows.items():
            row.core.shift(checks.real("offset", offset))
            self._tables.touch(index)
        self.last_time = None if self.last_time is None else self.last_time + offset

    def row_at(self, index: int) -> CCMLE:
        """Return a learned row by its index."""
        if index not in self.rows:
            index = checks.whole("a row's index", index, 0, len(self._sizes) - 1)
            row = self.maker(index)()
            self.rows[index], row.on_change = row, partial(self._tables.touch, index)
        return self.rows[index]

    def maker(self, index: int) -> Callable[[], CCMLE]:
        """Return what makes a blank row, in this process or in another."""
        return partial(CCMLE, self._sizes.item(index), self._epsilon_of(index), **self._options)

    def restore(self, index: int, state: dict[str, Any] | None) -> None:
        """Give a row a saved state, or with None make it forget all."""
        self.rows.pop(index, None)
        self._observed.pop(index, None)
        self._seasonal.discard(index)
        row = self.row_at(index)
        self._tables.touch(index)
        if state and "epsilon" in state:
            row.epsilon = state["epsilon"]
        if state and "observations" in state:
            row.restore(state)
        elif state and "passes" in state:
            for t in state["times"]:
                row.observe(PASSED, t, state["stepped"])
            row.core.observations.totals[PASSED] = checks.real(
                "passes", state["passes"], len(state["times"])
            )
        if state and row.last_time is not None:
            self._visit(index, state.get("visit", self._last_visits[index]))

    def shared_state(self) -> dict[str, Any]:
        """Return what was learned that belongs to no row, as plain data."""
        held = {"time": self.last_time, "transitions": self._transitions}
        learned = {"experience": self.experience.state(), "beliefs": self._beliefs.state()}
        return held | learned | {"settings": self.settings()}

    def row_state(self, index: int) -> dict[str, Any]:
        """Return what belongs to a row in use, as plain data."""
        row = self.rows[index]
        state = {} if row.setting == self._epsilon_of(index) else {"epsilon": row.setting}
        if row.last_time is None:
            return state
        visit = self._last_visits.item(index)
        seen = row.core.observations
        if self.model.points and not seen.totals[BLOCKED]:  # so its forecast can be learned anew
            times = seen.times[-KEPT_PASSES:].tolist()
            stepped = day_length(times[-1], seen.usual_gap() or 0.0) is None
            passes = {"passes": int(seen.totals[PASSED]), "times": times, "stepped": stepped}
            return state | passes | {"visit": visit}
        return state | row.state() | {"visit": visit} | self._beliefs.row_state(index)

    def restore_all(self, content: dict[str, Any]) -> None:
        """Take over a shared state, with the state of each row under `rows`."""
        rows = {int(index): state for index, state in content["rows"].items()}
        saved = content.get("settings", {}).get("epsilon")
        same_epsilon = saved == checks.plain(np.array(self._epsilon))
        for index in sorted(rows, key=lambda index: rows[index].get("visit", 0)):
            if not same_epsilon:  # a new one is for every row
                rows[index].pop("epsilon", None)
            self.restore(index, rows[index])
        self.last_time = optional_time(content["time"])
        self._transitions = checks.whole("transitions", content.get("transitions", 0))
        self._beliefs.restore(content.get("beliefs"), rows, self.rows)
        if "experience" in content:
            self.experience.restore(content["experience"], self.estimate)

    def _predictions(
        self,
        name: str,
        blank: Callable[[], Vector],
        predict: Callable[[CCMLE, float | None], Vector],
        t: float | None,
    ) -> Vector:
        live = {*islice(reversed(self._observed), LIVE_FORECASTS), *self._seasonal}

        def compute(index: int) -> Vector:
            return predict(
                self.rows[index], self._forecast_time(index, t) if index in live else None
            )

        return self._tables.read(name, blank, compute, live)

    def _uniform(self) -> Vector:
        sizes = self._sizes[:, None]
        return (np.arange(sizes.max(initial=0)) < sizes) / sizes

    def _full_range(self) -> Vector:
        return (self._uniform() > 0)[..., None] * np.array([0.0, 1.0])

    def _visit(self, index: int, transitions: float) -> None:
        self._observed.pop(index, None)
        self._observed[index], self._last_visits[index] = None, transitions
        if self.rows[index].seasonal:
            self._seasonal.add(index)

    def _neglect(self) -> Vector:
        neglect = (self._transitions - self._last_visits) / (PATIENCE * len(self._sizes))
        return DIAMETER * np.minimum(neglect, 1) * self.auto

    def _at(self, t: float | None) -> float:
        return self.time if t is None else checks.real("t", t)

    def _forecast_time(self, index: int, t: float | None) -> float | None:
        """Return the time to forecast for: t if given, else the estimator's time.

        For the row observed last, return None: that row then forecasts its own next observation.
        """
        return self.time if t is None and self.rows[index].last_time != self.last_time else t

    def _epsilon_of(self, index: int) -> Any:
        own = self.model.rows[index].epsilon
        return self._epsilon if own is None else own


def _band(row: CCMLE, t: float | None) -> Vector:
    return np.transpose(row.band(t=t))
