"""Made-up and real attempts at a skill, and what a monitor says. The benchmark uses these too."""

import numpy as np

from ccmle_ros.logs.log import LogOptions
from ccmle_ros.logs.reader import read_log
from ccmle_ros.monitors.events import Events
from ccmle_ros.monitors.fleet import Fleet
from ccmle_ros.monitors.skills.attempts import Attempt
from ccmle_ros.monitors.skills.decline import Standing
from ccmle_ros.monitors.skills.monitor import SkillsMonitor, SkillsSettings

START = 1_728_000_000  # a midnight


def attempt(t, success, skill="dock", **details):
    return Attempt(START + t, skill, "succeeded" if success else "failed", **details)


def coin_flips(seed, *spells):
    """Independent attempts, for some (rate, attempts)."""
    rates = np.repeat(*zip(*spells, strict=True))
    successes = np.random.default_rng(seed).random(len(rates)) < rates
    return [attempt(9.0 * number, success) for number, success in enumerate(successes)]


def bursts(seed, count, fall_from=np.inf):
    """A Markov chain: a failure is retried at once, and then mostly fails again."""
    random, t, success, attempts = np.random.default_rng(seed), 0.0, True, []
    for number in range(count):
        t += random.uniform(200, 400) if success else random.uniform(2, 4)
        success = random.random() < ((0.95 if number < fall_from else 0.55) if success else 0.3)
        attempts.append(attempt(t, success))
    return attempts


def nights(seed, days):
    """Six attempts an hour, which succeed 95% of the time by day and 50% from 22:00 to 06:00."""
    times = np.arange(6, 24 * days, 1 / 6)
    rates = np.where((times - 6) % 24 < 16, 0.95, 0.5)
    successes = np.random.default_rng(seed).random(len(times)) < rates
    return list(map(attempt, (3600 * times).tolist(), successes))


def trips(seed, count, slow_from=np.inf):
    """Trips to twenty places, from 5 to 100 s away. From one on, they take half as long again."""
    random = np.random.default_rng(seed)
    lengths, places = np.geomspace(5, 100, 20), random.integers(20, size=count)
    seconds = lengths[places] * random.lognormal(0, 0.2, count)
    seconds *= np.where(np.arange(count) < slow_from, 1, 1.5)
    return [
        attempt(200.0 * n, random.random() < 0.97, "drive", place=str(place), seconds=seconds[n])
        for n, place in enumerate(places)
    ]


def office_log(recordings):
    return read_log(recordings / "office_navigation.csv", LogOptions()).samples


def new_monitor(events=None, **settings):
    return SkillsMonitor(SkillsSettings(**settings), events)


def feed(monitor, attempts):
    for one in attempts:
        monitor.update(one)
    return monitor


def held_after_each(attempts, cause, **settings):
    monitor = new_monitor(**settings)
    return np.array([bool(feed(monitor, [one]).events.held(cause, one.skill)) for one in attempts])


def starts(attempts, cause):
    events = feed(new_monitor(), attempts).events.history
    return np.array([event.start for event in events if event.cause == cause])


def odd_ones(seed, rates, attempts=100):
    """Return the robots that are ever called odd, when judged after each round of attempts."""
    won = (np.random.default_rng(seed).random((attempts, len(rates))) < rates).cumsum(axis=0)
    fleet = Fleet(Events())
    for tried, row in enumerate(won.tolist(), 1):
        standings = {f"r{n}": Standing(one, tried, tried - one) for n, one in enumerate(row)}
        fleet.judge("dock", standings, (), tried)
    return {event.robot for event in fleet.events.history}
