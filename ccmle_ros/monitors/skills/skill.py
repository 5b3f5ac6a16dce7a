"""One skill on one robot: from its attempts to the events `decline`, `below`, `slow` and `hung`."""

import math
from collections import Counter, deque
from typing import Any, NamedTuple

from ccmle_ros.monitors.events import Events, Finding
from ccmle_ros.monitors.skills.attempts import Attempt, Meaning, meaning
from ccmle_ros.monitors.skills.bursts import Bursts
from ccmle_ros.monitors.skills.decline import FULL, THRESHOLDS, Decline, Shift, Standing
from ccmle_ros.monitors.skills.durations import Hanging, Slowing
from ccmle_ros.monitors.skills.places import Places

CAUSES = ("decline", "below", "slow", "hung")
SETTLED = 20  # attempts, after which the result that counts as a success stays
SPANS, DOUBT = (10, 30, 100), 0.005  # attempts and posterior chance, for a stated lowest rate
LISTED_PLACES = 20
BLAMED = 3  # failures that it takes to name a place or a reason


class Record(NamedTuple):
    """What a skill has done on one robot, for the page, the fleet and the metrics.

    Attributes:
        results: How often each came, and `good` those that count as a success.
        seconds: The sum of the `timed` durations.
        places: The forecast chance of failing, at the places where that is highest.
    """

    skill: str
    results: dict[str, int]
    good: list[str]
    standing: Standing
    seconds: float
    timed: int
    places: dict[str, float]


class Skill:
    """Runs the tests on each attempt.

    Attributes:
        results: How often each result came.
        aim: The result that counts as a success, if no word says which does.
        recent: The weight of each of the latest attempts' failure, in hundredths.
        seconds: The sum of the durations that are known, and `timed` their number.
    """

    def __init__(self, name: str, events: Events, state: dict[str, Any] | None = None) -> None:
        state = state or {}
        self.name, self._events = name, events
        self.results = Counter({str(k): int(n) for k, n in state.get("results", {}).items()})
        self.aim = str(state.get("aim", ""))
        self.recent = bytearray(state.get("recent", []))
        self.seconds, self.timed = float(state.get("seconds", 0)), int(state.get("timed", 0))
        self.places = Places(state.get("places"))
        self._bursts, self._decline = Bursts(state.get("bursts")), Decline(state.get("decline"))
        self._slowing, self._hanging = Slowing(state.get("slowing")), Hanging(state.get("hanging"))
        # The place and the reason of each of the latest attempts, or None for a success.
        self._failures: deque[tuple[str, str] | None] = deque(maxlen=THRESHOLDS.recent)
        self._failing_place = ""

    def state(self) -> dict[str, Any]:
        """Return what the constructor takes, as plain data."""
        tests = {"bursts": self._bursts, "decline": self._decline, "places": self.places}
        tests |= {"slowing": self._slowing, "hanging": self._hanging}
        return {name: test.state() for name, test in tests.items()} | {  # type: ignore[attr-defined]
            "results": self.results,
            "aim": self.aim,
            "recent": list(self.recent),
            "seconds": self.seconds,
            "timed": self.timed,
        }

    def standing(self) -> Standing:
        """Return how it usually does."""
        return self._decline.standing()

    def record(self) -> Record:
        """Return its figures."""
        good = list(filter(self.is_success, self.results))
        places = dict(list(self.places.forecasts().items())[:LISTED_PLACES])
        return Record(
            self.name, dict(self.results), good, self.standing(), self.seconds, self.timed, places
        )

    def is_success(self, result: str) -> bool:
        """Return whether a result counts as one."""
        return result == self.aim or meaning(result) is Meaning.SUCCESS

    def add(self, attempt: Attempt, lowest: float) -> None:
        """Take an attempt. `lowest` is the success rate below which to warn."""
        self.results[attempt.result] += 1
        cancelled = meaning(attempt.result) is Meaning.CANCELLATION
        if not cancelled:
            self._choose_aim()
        success = self.is_success(attempt.result)
        hung = attempt.seconds is not None and self._time(attempt, success, cancelled)
        if hung or not cancelled:
            reason = attempt.reason or ("it hangs" if hung else "")
            self._count(attempt._replace(reason=reason), success)
            self.compare(attempt.time, lowest)

    def watch(self, now: float, began: float | None) -> None:
        """Take when the oldest goal that is still running began, if one is."""
        limit, longest = self._hanging.limit(), self._hanging.longest
        if began is not None and now - began > limit:
            text = f"{self.name} has run for {now - began:.0f} s; the longest before took "
            values = {"seconds": round(now - began), "longest": round(longest, 1)}
            finding = Finding(f"{text}{longest:.3g} s", values)
            self._events.report("hung", self.name, began + limit, finding)
        elif not self._hanging.repeats:
            self._events.end("hung", self.name, now)

    def compare(self, now: float, lowest: float) -> None:
        """Hold the recent attempts against a stated rate, by the posterior of a uniform prior."""
        finding = None
        latest = self.recent[-SPANS[1] :]
        if latest.count(0) < lowest * len(latest):
            from scipy.special import betainc  # not at the top, or every replay would wait for it

            counts = [
                (some.count(0), sum(some) / FULL) for n in SPANS for some in [self.recent[-n:]]
            ]
            sure = any(betainc(won + 1, lost + 1, lowest) > 1 - DOUBT for won, lost in counts)
            if sure or self._events.held("below", self.name):
                values = {"successes": latest.count(0), "attempts": len(latest), "lowest": lowest}
                text = f"{self._counted(latest.count(0), len(latest))}, which is under "
                finding = Finding(f"{text}{100 * lowest:.3g}%", values)
        if not lowest or len(latest) >= SPANS[0]:
            self._events.release("below", self.name)
        self._events.report("below", self.name, now, finding)

    def resume(self, now: float) -> None:
        """Agree with the events of the last run, which may be newer than the checkpoint."""
        known = {one.cause for one in self._events.history if one.subject == self.name}
        if held := self._events.held("decline", self.name):
            fall = Shift(*(held.values[key] for key in Shift._fields))
            if held.values.get("elsewhere"):
                self._failing_place = held.values["place"]
                self.places.resume(self._failing_place, *fall[:2])
            self._decline.resume(None if self._failing_place else fall)
        elif "decline" in known:
            self._decline.resume(None)
        elif self._decline.fallen:
            self._report_decline(now, "")
        if "slow" in known:
            self._slowing.resume(bool(self._events.held("slow", self.name)))
        for cause in ("decline", "slow"):
            self._events.release(cause, self.name)

    def _choose_aim(self) -> None:
        """With no word for success, take the commonest result whose meaning is unknown."""
        if len(self._decline) >= SETTLED and (self.aim or 0 in self.recent):
            return
        kinds = {result: meaning(result) for result in self.results}
        unknown = [result for result, kind in kinds.items() if kind is Meaning.UNKNOWN]
        best = max(unknown, key=self.results.__getitem__, default="")
        best = "" if Meaning.SUCCESS in kinds.values() else best
        if self.aim and best != self.aim:  # what counted as a success so far was none
            self._decline, self._bursts, self.recent = Decline(), Bursts(), bytearray()
        self.aim = best

    def _time(self, attempt: Attempt, success: bool, cancelled: bool) -> bool:
        """Take an attempt's duration, and return whether it hung."""
        now, seconds = attempt.time, attempt.seconds or 0.0
        self.seconds, self.timed = self.seconds + seconds, self.timed + 1
        self._events.release("hung", self.name)
        if cancelled:
            self.watch(now, now - seconds)
        hung = self._hanging.add(seconds, success, cancelled)
        if success:
            self._slowing.add(attempt.place, seconds)
            self._events.report("slow", self.name, now, self._slowness())
        return hung

    def _slowness(self) -> Finding | None:
        if not self._slowing.slow:
            return None
        ratio, count = self._slowing.figures()
        text = f"{self.name} takes {ratio:.1f} times as long as it used to, over {count} successes"
        return Finding(text, {"ratio": round(ratio, 2), "successes": count})

    def _count(self, attempt: Attempt, success: bool) -> None:
        failure = self._bursts.weigh(attempt.time, success)
        self.recent.append(round(FULL * failure))
        del self.recent[: -THRESHOLDS.recent]
        self._failures.append(None if success else (attempt.place, attempt.reason))
        caution = self._bursts.caution()
        if rise := self._decline.add(attempt.time, failure, caution):
            self._events.note("change", self.name, attempt.time, self._shifted(rise))
        if attempt.place:
            judged = not self._decline.fallen and len(self._decline) >= SETTLED
            self.places.add(
                attempt.place, failure, self._decline.usual_failure() if judged else None, caution
            )
        self._report_decline(attempt.time, attempt.place)

    def _report_decline(self, now: float, place: str) -> None:
        """The warning is for the whole skill if it has fallen, and else for one failing place."""
        finding, fall, places = None, self._decline.fall(), self.places
        if named := self._failing_place:
            replaced = places.is_failing(place, False) and places.is_left(named)
            if replaced or (fall and places.is_left(named)) or not places.is_failing(named, True):
                self._failing_place = ""
                self._events.end("decline", self.name, now)
        if fall:
            self._failing_place = ""
            places.clear()
            failures = [one for one in list(self._failures)[-fall.attempts :] if one]
            finding = _blamed(self._shifted(fall), failures, ("place", "reason"))
        elif self._failing_place or places.is_failing(place, False):
            self._failing_place = self._failing_place or place
            finding = self._at_one_place(self._failing_place)
        self._events.report("decline", self.name, now, finding)

    def _shifted(self, shift: Shift) -> Finding:
        text = f"{self._counted(*shift[:2])}; it used to in {shift.usual:.0%}"
        return Finding(text, shift._asdict() | {"usual": round(shift.usual, 3)})

    def _at_one_place(self, name: str) -> Finding:
        place = self.places.places[name]
        others = [one for key, one in self.places.places.items() if key != name]
        usual = 1 - sum(one.failed for one in others) / (
            sum(one.tried for one in others) or math.inf
        )
        text = f"{self._counted(place.successes, place.attempts)} at {name}; elsewhere it does in "
        values = Shift(place.successes, place.attempts, round(usual, 3))._asdict()
        finding = Finding(f"{text}{usual:.0%}", values | {"place": name, "elsewhere": True})
        failures = [one for one in self._failures if one and one[0] == name]
        return _blamed(finding, failures[place.successes - place.attempts :], ("reason",))

    def _counted(self, successes: int, attempts: int) -> str:
        verb = f"ended in {self.aim}" if self.aim else "succeeded"
        return f"{self.name} {verb} in {successes} of its last {attempts} tries"


def _blamed(finding: Finding, failures: list[tuple[str, str]], keys: tuple[str, ...]) -> Finding:
    """Add the place or the reason, where one of them holds most of the failures."""
    blamed = {}
    for key, column in zip(("place", "reason"), zip(*failures, strict=True), strict=False):
        ((name, count),) = Counter(column).most_common(1)
        if key in keys and name and count >= BLAMED and 2 * count > len(failures):
            blamed[key] = name
    words = [f" at {blamed['place']}" if "place" in blamed else ""]
    words += [f": {blamed['reason']}" if "reason" in blamed else ""]
    text = f"{finding.text}. It fails mostly{''.join(words)}" if blamed else finding.text
    return Finding(text, finding.values | blamed)
