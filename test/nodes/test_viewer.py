"""What people see: words on a topic and in the log, and the page in a real browser."""

import re
import shutil

import pytest
import yaml
from diagnostic_msgs.msg import DiagnosticArray

from ccmle_ros.bringup.processes import stop

QUIET = "--headless --no-sandbox --disable-gpu --disable-quic --disable-background-networking"
QUIET += " --disable-component-update --disable-sync --no-first-run"


@pytest.fixture
def browser(tmp_path):
    webdriver = pytest.importorskip("selenium.webdriver")
    if not (driver := shutil.which("chromedriver")):
        pytest.skip("the page is tested in Chromium, and chromedriver is not on the PATH")
    options = webdriver.ChromeOptions()
    for flag in [*QUIET.split(), f"--user-data-dir={tmp_path / 'profile'}"]:
        options.add_argument(flag)
    options.add_experimental_option(
        "mobileEmulation", {"deviceMetrics": {"width": 360, "height": 700}}
    )
    browser = webdriver.Chrome(options, webdriver.ChromeService(driver))
    yield browser
    browser.quit()


def open_page(probe, browser):
    browser.get(probe.until(lambda: re.search(r"http://\S+", probe.said()))[0])
    return lambda pattern: probe.until(
        lambda: re.search(pattern, browser.execute_script("return document.body.innerText"))
    )


def test_a_scenario_is_shown_and_told_with_its_truth_and_then_goes_stale(probe, browser):
    system = probe.start_system("balloon", view=True, view_port=0, steps=0)
    shows = open_page(probe, browser)
    shows(r"south \d+% \(\d+\sto\s\d+%\), truly \d")
    for text in (
        r"After \d.*: the chance of “\w+” rose",
        r"ε\s0.03",
        "OK ccmle_estimator",
        "m across",
    ):
        shows(text)
    assert browser.execute_script("return document.documentElement.scrollWidth") <= 360
    assert not browser.get_log("browser")
    probe.until(
        lambda: re.search(r"wind: \w+ \d\.\d\d.*; U \d\.\d\d \(truth: \w+ \d", probe.said())
    )
    stop([system])
    shows("^The viewer does not answer|The simulator has stopped")


def test_a_finished_scenario_does_not_look_like_a_crash(probe, browser):
    probe.start("viewer", view_port=0)
    shows = open_page(probe, browser)
    shows("^Waiting")
    probe.start_system("two_state", steps=150, rate=0, planner="false")
    shows("ccmle_simulator: ")  # it waits for the planner, so the page cannot miss the run
    shows("OK ccmle_estimator")
    probe.start("planner", model="two_state")
    shows("^The run has finished\\s+150 steps")
    shows("ended ccmle_estimator")


def test_names_stay_text_and_the_page_follows_a_restart(probe, browser, tmp_path):
    name = "<img src=x onerror=alert(1)>"
    (tmp_path / "model.yaml").write_text(yaml.safe_dump({"states": [name, "b"], "actions": ["go"]}))
    viewer = probe.start("viewer", view_port=0)
    estimator = probe.start_estimator(model=str(tmp_path / "model.yaml"))
    shows = open_page(probe, browser)
    shows(re.escape(f"{name}/go"))
    assert not browser.find_elements("tag name", "img")
    shows("OK ccmle_estimator")  # a node that never reported cannot fall silent
    stop([estimator])
    shows("^Needs attention\\s+ccmle_estimator was not heard")
    probe.start_estimator(model="warehouse")
    shows("north")
    shows("cells across|m across")
    stop([viewer])
    shows("^The viewer does not answer")


def test_probabilities_have_names_and_the_log_speaks_only_of_changes(probe):
    def told():
        return re.findall(r"wind: (\w+) 1\.00", probe.said())

    def values():
        newest = [
            status for message in probe.heard["probabilities"][-1:] for status in message.status
        ]
        return [
            (status.name, [(item.key, float(item.value)) for item in status.values[:4]])
            for status in newest
        ]

    probe.listen("probabilities", DiagnosticArray)
    probe.start_estimator(model="balloon", epsilon=0.05)
    clock = iter(range(10**6))
    for move, expected in ((1, ["east"]), (2, ["east", "south"])):
        for _ in range(100):
            probe.send("transition", move, 0, move, next(clock))
        probe.until(lambda move=move: values() and values()[0][1][move][1] == 1)
        probe.until(
            lambda m=move, e=expected: (
                probe.send("transition", m, 0, m, next(clock)) or told()[-1:] == e[-1:]
            )
        )
    assert values() == [("wind", [("north", 0), ("east", 0), ("south", 1), ("west", 0)])]
    assert [item.key for item in probe.heard["probabilities"][-1].status[0].values[4:]] == [
        "U",
        "ε",
    ]
    assert probe.said().count("wind: ") <= 4
