"""ccmle_estimator: states and actions, or transitions, in; the estimate and its uncertainty out."""

import time
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

from lifecycle_msgs.srv import ChangeState
from rclpy.lifecycle import LifecycleNode, TransitionCallbackReturn
from std_msgs.msg import Float64, Float64MultiArray, Header, Int64MultiArray
from std_srvs.srv import Trigger

from ccmle_ros.estimation.summary import ConvergenceError
from ccmle_ros.learning.checkpoint import Checkpoint
from ccmle_ros.learning.estimator import Estimator
from ccmle_ros.model.transition import Transition
from ccmle_ros.monitors.rows import Rows
from ccmle_ros.nodes.plumbing import messages, parameters
from ccmle_ros.nodes.plumbing.health import ERROR, OK, WARN, Problem
from ccmle_ros.nodes.plumbing.ports import EVERY, Ports
from ccmle_ros.nodes.plumbing.settings import EstimatorSettings, load_model
from ccmle_ros.nodes.topics.outputs import Outputs
from ccmle_ros.nodes.topics.rewards import ESTIMATOR, Rewards
from ccmle_ros.nodes.topics.timetable import Timetable
from ccmle_ros.nodes.topics.winds import WindOutputs
from ccmle_ros.sensing.layers import Layers, LayerSettings
from ccmle_ros.streaming.intake import Intake

SUCCESS = TransitionCallbackReturn.SUCCESS


class EstimatorNode(LifecycleNode):
    """Configuring reads the model and the checkpoint. Input counts only while it is active."""

    finished = False
    main_settings = ("model", "epsilon", "checkpoint")

    def __init__(self) -> None:
        super().__init__("ccmle_estimator")
        self._settings = parameters.declare(self, EstimatorSettings)
        aloft = parameters.declare(self, LayerSettings)
        self._layers = Layers(aloft) if aloft.layers else None
        self._intake: Intake | None = None
        self._active = False
        self._failure: str | None = None
        self.ports = Ports(self, self._settings.silence)
        self._health = self.ports.health
        self._health.extra = self._diagnose
        self._health.worded = lambda event: ""  # one problem names all the rows that drift
        self._monitoring = self.ports.monitoring
        if self._settings.checkpoint:
            self._monitoring.remember(self._settings.checkpoint)
        # A sensor node knows an estimator by its services, so these come before the topics.
        self.create_service(Trigger, "~/reset", self._reset)
        self.create_service(Trigger, "~/save", self._save)
        for service in self.services:
            if service.srv_type is ChangeState:
                service.callback = partial(self._change_state, service.callback)
        self._outputs = Outputs(self, self.ports)
        self._timetable = Timetable(self.ports)
        self._winds = self._layers and WindOutputs(self, self.ports, self._layers)
        self._rewards = Rewards(self, self.ports, ESTIMATOR, self._check_rewards)
        self._listen(Int64MultiArray, "action", lambda intake, sent: intake.action(sent.data))
        self._listen(Int64MultiArray, "state", _take_state)
        self._listen(Float64, "forecast_time", lambda intake, sent: intake.forecast_time(sent.data))
        self._listen(
            Float64MultiArray,
            "transition",
            lambda intake, sent: intake.transition(sent.data, messages.states_meant(sent)),
        )
        self.ports.housekeeping.add(0.2, self._tick)
        parameters.on_change(self, self._settings, self._change)
        if self._settings.autostart:
            if self.trigger_configure() != SUCCESS:
                raise ValueError(self._failure)
            self.trigger_activate()

    def on_configure(self, state: Any) -> TransitionCallbackReturn:
        """Read the model, and restore the checkpoint."""
        settings, layers = self._settings, self._layers
        try:
            estimator = Estimator(
                layers.model() if layers else load_model(settings.model, settings.cell_size),
                settings.epsilon,
                window=settings.window,
                max_observations=settings.max_observations
                or (layers.observations if layers else None),
            )
        except ValueError as error:
            self._failure = str(error)
            return TransitionCallbackReturn.FAILURE
        self._failure = None
        self._checkpoint = file = Checkpoint(
            Path(settings.checkpoint).expanduser(), estimator.model
        )
        recent: list[Transition] = []
        if settings.checkpoint:
            self._monitoring.keep(
                file,
                settings.checkpoint_period,
                lambda: recent.extend(file.restore(estimator)),
                lambda: file.encode(estimator, self._timeline.recent()),
            )
            for fault in self._monitoring.faults():
                self.get_logger().error(fault)
        self._begin(estimator)
        self._timeline.remember(recent)
        return SUCCESS

    def on_activate(self, state: Any) -> TransitionCallbackReturn:
        """Publish what is known at once."""
        self._active = True
        self._announce()
        return SUCCESS

    def on_deactivate(self, state: Any) -> TransitionCallbackReturn:
        """Ignore input, and publish nothing."""
        self._active = False
        return SUCCESS

    def on_cleanup(self, state: Any) -> TransitionCallbackReturn:
        """Save, and let go of the model."""
        self.close()
        return SUCCESS

    on_shutdown = on_cleanup

    def close(self) -> None:
        """Save what is unsaved."""
        self._monitoring.stop_keeping()
        self._active, self._intake = False, None

    def _change_state(self, change: Callable[[Any, Any], Any], request: Any, response: Any) -> Any:
        """rclpy raises on a transition that the present state lacks, which would end the node."""
        try:
            return change(request, response)
        except RuntimeError as error:
            self.get_logger().warning(f"lifecycle request refused: {' '.join(str(error).split())}")
            response.success = False
            return response

    def _begin(self, estimator: Estimator) -> None:
        self._intake = Intake(estimator, self._health.drops)
        self._timeline = self._intake.timeline
        self._rows, self._restarts = Rows(estimator.model.rows, self._monitoring.events), (0, 0)
        self._rows.resume(estimator)

    def _check_rewards(self, rewards: list[float]) -> None:
        if self._intake:
            self._intake.estimator.model.reward_table(rewards)

    def _listen(self, kind: Any, topic: str, take: Callable[[Intake, Any], None]) -> None:
        def handle(message: Any) -> None:
            if self._active and self._intake:
                self._health.heard()
                take(self._intake, message)

        main = topic in ("state", "transition")
        self.ports.input(kind, topic, EVERY, handle, then=self._answer, main=main)

    def _answer(self) -> None:
        """Take in all that is waiting, and publish only the newest result."""
        began = time.monotonic()
        self.ports.drain()
        intake = self._intake
        if intake is None or intake.answer is None:
            return
        answer, intake.answer = intake.answer, None
        self._guarded(self._publish, answer)
        self._health.answered(began)

        timeline, estimator = intake.timeline, intake.estimator
        if (timeline.restarts, timeline.undone) != self._restarts:
            news = "time went back; what was learned now precedes the new run"
            if timeline.undone != self._restarts[1]:
                news = "time had not gone back after all; what was learned is back in its place"
            self._health.warn(news, news)
            self._restarts = timeline.restarts, timeline.undone
            self._changed()
        elif timeline.fresh:
            self._changed({index for index, _, _ in timeline.fresh})
        fresh, timeline.fresh = timeline.fresh, []
        for observation in fresh:
            self._rows.observe(*observation)
        for index, t in {index: t for index, _, t in fresh}.items():
            if self._rows.check(index, estimator.row_at(index), t, estimator.auto):
                self._health.publish()

    def _announce(self) -> None:
        if self._active and self._intake:
            self._outputs.describe(self._intake.estimator)
            self._guarded(self._publish, self._intake.estimator.time)

    def _publish(self, t: float) -> None:
        self._outputs.publish(t)
        if self._winds and self._intake:
            self._winds.publish(self._intake.estimator)

    def _guarded(self, publish: Callable[[Any], None], argument: Any) -> None:
        try:
            publish(argument)
            self._failure = None
        except ConvergenceError as error:
            self._failure = str(error)

    def _tick(self) -> None:
        if self._active and not self._failure:
            header = Header(stamp=self.get_clock().now().to_msg(), frame_id=self._settings.frame_id)
            self._guarded(self._outputs.catch_up, header)
            if estimator := self._intake and self._intake.estimator:
                self._timetable.catch_up(estimator, estimator.time)

    def _change(self, settings: EstimatorSettings) -> None:
        self._settings = settings
        if self._intake:
            self._intake.estimator.epsilon = settings.epsilon
            self._changed_everything()

    def _changed(self, rows: set[int] | None = None) -> None:
        self._checkpoint.changed(rows)
        self._monitoring.changed()

    def _changed_everything(self) -> None:
        self._changed()
        self._announce()

    def _reset(self, _: Any, response: Any) -> Any:
        response.success, response.message = bool(self._intake), "not configured"
        if self._intake:
            self._monitoring.events.end_all(Rows.CAUSES, self._intake.estimator.time)
            self._intake.estimator.reset()
            self._begin(self._intake.estimator)
            self._changed_everything()
            response.message = "every observation is forgotten"
        return response

    def _save(self, _: Any, response: Any) -> Any:
        response.success, response.message = self._monitoring.save()
        return response

    def _diagnose(self) -> tuple[list[Problem], dict[str, Any]]:
        problems = [(ERROR, self._failure)] if self._failure else []
        if not self._active or self._intake is None:
            return [*problems, (WARN, "not active")], {}
        estimator, timeline = self._intake.estimator, self._intake.timeline
        held = {subject for cause, subject in self._monitoring.events.holding if cause == "drift"}
        if drifting := held | self._rows.alarm.active:
            problems.append((OK, f"drift alarm: {_some(sorted(drifting))}"))
        if estimator.bounded:
            names = [estimator.model.rows[index].name for index in sorted(estimator.bounded)]
            problems.append((OK, f"uncertainty is an upper bound for: {_some(names)}"))
        return problems, {
            "transitions": timeline.accepted,
            "gaps": self._intake.gaps,
            "restarts": timeline.restarts,
            "drift alarms": self._rows.alarms,
            "rows with a bounded uncertainty": len(estimator.bounded),
        }


def _take_state(intake: Intake, message: Any) -> None:
    if not messages.is_unjoined(message):
        intake.state(message.data)


def _some(names: list[str]) -> str:
    return ", ".join(names[:10]) + (f" and {len(names) - 10} more" if len(names) > 10 else "")
