"""A row's probabilities as one line for people."""

from collections.abc import Sequence

from ccmle_ros.model.parts import Row

MOST_OUTCOMES = 5


def likeliest(row: Row, chances: Sequence[float]) -> str:
    """Return the outcomes that do not round to 0, such as `east 0.12, south 0.88`."""
    places = sorted(range(len(row.outcomes)), key=lambda place: -chances[place])[:MOST_OUTCOMES]
    shown = [place for place in sorted(places) if chances[place] >= 0.005]
    return ", ".join(f"{row.outcomes[place]} {chances[place]:.2f}" for place in shown)


def in_words(row: Row, chances: Sequence[float], uncertainty: float) -> str:
    """Return a line such as `wind: east 0.12, south 0.88; U 0.21`."""
    return f"{row.name}: {likeliest(row, chances)}; U {uncertainty:.2f}"
