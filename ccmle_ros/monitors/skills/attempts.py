"""One attempt at a skill, and what the word for its result means."""

import json
import math
import re
from enum import Enum, auto
from functools import lru_cache
from typing import Any, NamedTuple

from ccmle_ros.inputs.checks import brief
from ccmle_ros.inputs.drops import Dropped
from ccmle_ros.inputs.text import printable

MAX_LENGTH = 200  # characters of a name, a place or a reason
MAX_MESSAGE = 100_000  # characters on `outcome`
MAX_SECONDS = 1e9


class Attempt(NamedTuple):
    """`time` is when it ended. `seconds` is how long it took, if that is known."""

    time: float
    skill: str
    result: str
    reason: str = ""
    place: str = ""
    seconds: float | None = None
    robot: str = ""


class Meaning(Enum):
    """What a result says of an attempt."""

    FAILURE = auto()
    CANCELLATION = auto()  # somebody changed their mind, so it was no attempt
    PROGRESS = auto()  # it has not ended, so this is no result
    SUCCESS = auto()
    UNKNOWN = auto()


# A result with words of two kinds, such as `done_with_errors`, has the first of these meanings.
WORDS = {
    Meaning.FAILURE: "abort aborted fail fails failed failure failures fatal error errors err "
    "timeout timedout timed expired dropped missed slipped blocked stuck lost rejected refused "
    "denied collision collided crash crashed jammed stalled fault faulted exception invalid "
    "unsuccessful incomplete unreachable unable nok ko bad",
    Meaning.CANCELLATION: "cancel canceled cancelled preempted recalled skipped interrupted halted",
    Meaning.PROGRESS: "start started starting begin began begun running executing accepted "
    "pending active progress canceling cancelling preempting recalling feedback queued waiting "
    "retrying idle",
    Meaning.SUCCESS: "succeeded success successful successfully succeed ok okay done passed pass "
    "completed complete",
}
ANSWERS = dict.fromkeys(("true", "yes", "1"), Meaning.SUCCESS)
ANSWERS |= dict.fromkeys(("false", "no", "0"), Meaning.FAILURE)
NEGATIONS = {"no", "not", "non", "never", "without", "cannot"}


@lru_cache(maxsize=4096)
def meaning(result: str) -> Meaning:
    """Return what a result means, however it is spelt.

    >>> [meaning(one).name for one in ("TaskResult.FAILED", "STATUS_SUCCEEDED", "not_ok", "held")]
    ['FAILURE', 'SUCCESS', 'FAILURE', 'UNKNOWN']
    """
    if answer := ANSWERS.get(result.casefold()):
        return answer
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", result).casefold()
    spaced = re.sub(r"\b(no|without)[\W_]+(error|fault|failure)s?\b", "ok", spaced)
    words = set(re.findall(r"[^\W_]+", spaced))
    if words & NEGATIONS:
        return Meaning.FAILURE
    return next((kind for kind in WORDS if words & set(WORDS[kind].split())), Meaning.UNKNOWN)


def label(text: Any) -> str:
    """Return a place or a reason from outside as one short, printable line."""
    line = " ".join(str("" if text is None else text)[: 10 * MAX_LENGTH].split())
    return printable(line[:MAX_LENGTH])


def duration(seconds: Any) -> float | None:
    """Return a duration that can be used, or None."""
    try:
        value = math.nan if isinstance(seconds, bool) else float(seconds)
    except (TypeError, ValueError, OverflowError):
        return None
    return value if 0 < value < MAX_SECONDS else None


def read_outcome(text: str, now: float) -> Attempt:
    """Return the attempt in a message on `outcome`, or raise Dropped."""
    if len(text) > MAX_MESSAGE:
        raise Dropped("malformed", f"an outcome has at most {MAX_MESSAGE:,} characters")
    if not text.lstrip().startswith("{"):
        skill, *result = text.split() or [""]
        if not result:
            raise Dropped("malformed", f"an outcome is NAME RESULT, or JSON, not {brief(text)}")
        return Attempt(now, skill, " ".join(result))
    try:
        given = json.loads(text)
    except (ValueError, RecursionError) as error:
        raise Dropped("malformed", f"{brief(text)} is not JSON: {error}") from None
    names = [given.get("skill"), given.get("result")]
    if not all(isinstance(name, (str, int)) for name in names):
        raise Dropped("malformed", f"{brief(text)} needs a `skill` and a `result`, as text")
    skill, word = (name.strip() if isinstance(name, str) else json.dumps(name) for name in names)
    reason, place = label(given.get("reason")), label(given.get("place"))
    return Attempt(now, skill, word, reason, place, duration(given.get("seconds")))
