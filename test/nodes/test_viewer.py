"""What people see: words on a topic and in the log, and the page in a real browser."""

import os
import re
import shutil
import signal
from urllib.request import urlopen

import pytest
import yaml
from diagnostic_msgs.msg import DiagnosticArray

from ccmle_ros.bringup.processes import stop
from test.nodes.probe import child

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
        r"wind: “\w+” rose from",
        r"ε\s0.03",
        "OK ccmle_estimator",
        "Dot: now",
    ):
        shows(text)
    assert browser.execute_script("return document.documentElement.scrollWidth") <= 360
    assert not browser.get_log("browser")
    probe.until(
        lambda: re.search(r"wind: \w+ \d\.\d\d.*; U \d\.\d\d \(truth: \w+ \d", probe.said())
    )
    stop([system])
    shows("^The viewer does not answer|^The run ended early")


def test_a_finished_scenario_does_not_look_like_a_crash(probe, browser):
    viewer = probe.start("viewer", view_port=0)
    shows = open_page(probe, browser)
    shows("^Waiting")
    probe.start_system("two_state", steps=150, rate=0, planner="false")
    shows("ccmle_simulator: ")  # it waits for the planner, so the page cannot miss the run
    shows("OK ccmle_estimator")
    probe.start("planner", model="two_state")
    shows("^The run has finished\\s+150 steps")
    shows("ended ccmle_estimator")
    stop([viewer])
    shows("(?s)^The run has finished(?!.*OK ccmle_planner)")


def test_names_stay_text_and_the_page_follows_a_restart(probe, browser, tmp_path):
    name = "<img src=x onerror=alert(1)>"
    (tmp_path / "model.yaml").write_text(yaml.safe_dump({"states": [name, "b"], "actions": ["go"]}))
    viewer = probe.start("viewer", view_port=0)
    estimator = probe.start_estimator(model=str(tmp_path / "model.yaml"), silence=1e6)
    shows = open_page(probe, browser)
    shows(re.escape(f"{name}/go"))
    assert not browser.find_elements("tag name", "img")
    shows("OK ccmle_estimator")  # a node that never reported cannot fall silent
    stop([estimator])
    shows("^Needs attention\\s+ccmle_estimator is not heard")
    probe.start_estimator(model="warehouse")
    shows("north")
    shows("Where it is")
    stop([viewer])
    shows("^The viewer does not answer")


def test_a_run_whose_estimator_dies_has_ended_early(probe, browser):
    system = probe.start_system("balloon", view=True, view_port=0, steps=0, rate=5)
    shows = open_page(probe, browser)
    shows("OK ccmle_estimator")
    shows("OK ccmle_simulator")
    os.kill(child(system, "estimator"), signal.SIGKILL)
    shows(r"^The run ended early\s+ccmle_estimator is not heard")


def test_a_warning_outlasts_a_restart_and_polling_leaves_the_focus(probe, browser, tmp_path):
    system = probe.start_system("skills", view=True, view_port=0, checkpoint="skills.json")
    shows = open_page(probe, browser)
    shows(r"^Waiting for the first data[\s\S]*Known since")
    for skill in ("dock", "pick"):
        probe.report(skill, *["ok"] * 60, *["failed"] * 8)
    shows(r"^Needs attention\s+pick succeeded in 0 .*\s+dock succeeded in 0 ")
    shows(r"holds since .*\s+decline: dock")
    shows("dock”: ")
    focus = "return document.activeElement.parentElement.dataset.key"
    browser.execute_script("document.querySelector('#rows summary').focus()")
    focused = browser.execute_script(focus)
    probe.report("dock", "slipped", "slipped")
    shows("0 of its last 10")
    assert browser.execute_script(focus) == focused
    probe.report("dock", *["ok"] * 30)
    shows(r"ended .* to .*, for .*\s+decline: dock")

    stop([system])
    probe.log.write_text("")
    system = probe.start_system("skills", view=True, view_port=0, checkpoint="skills.json")
    shows = open_page(probe, browser)
    shows(r"^Needs attention\s+pick succeeded in 0 ")
    shows(r"ccmle_skills started again\s+ended .* to .*, for .*\s+decline: dock")
    os.kill(child(system, "viewer"), signal.SIGKILL)
    probe.until(lambda: probe.said().count("the live page is at") == 2)


def test_a_fleets_page_leads_with_the_odd_one_out_and_on_to_its_own_page(probe, browser):
    probe.start_system("fleet_demo", view_port=0, rate=8)
    shows = open_page(probe, browser)
    shows(r"^Needs attention\s+dock succeeds \d+% of the time on \S*r3, and \d+% on the other 3")
    with urlopen(browser.current_url + "metrics") as answer:
        warning = f'ccmle_warning{{cause="peer",robot="{probe.namespace[1:]}/r3",subject="dock"}} 1'
        assert warning in answer.read().decode()
    browser.get(browser.execute_script("return document.querySelector('#robots a[href$=r3]').href"))
    shows(r"All robots / \S*r3[\s\S]*dock”: succeeded, \d+%")
    assert browser.execute_script("return document.documentElement.scrollWidth") <= 360
    assert not browser.get_log("browser")


def test_probabilities_have_names_and_the_log_speaks_only_of_changes(probe):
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
    for move, told in ((1, "wind: east 1.00"), (2, "wind: “south” rose from 0% to")):
        for _ in range(100):
            probe.send("transition", move, 0, move, next(clock))
        probe.until(lambda move=move: values() and values()[0][1][move][1] == 1)
        probe.until(lambda told=told: told in probe.said())
    assert values() == [("wind", [("north", 0), ("east", 0), ("south", 1), ("west", 0)])]
    assert [item.key for item in probe.heard["probabilities"][-1].status[0].values[4:]] == [
        "U",
        "ε",
    ]
    assert probe.said().count("wind: ") <= 4
