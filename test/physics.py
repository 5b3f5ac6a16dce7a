"""Wheeled robots in MuJoCo, driving between random goals, logged as `ccmle replay` reads them.

Slip, skids and wear all come from the contacts. The pose has a wandering error, and is published
as seldom as AMCL's.
"""

import math
from collections import deque
from dataclasses import dataclass

import mujoco
import numpy as np

HEADER = "t,cmd_v,cmd_w,x,y,yaw,odom_v,odom_w,gyro_w"
STEP, TICK, TICKS_A_ROW = 0.004, 0.02, 5
PATCH = (-3.5, -1.5, -0.5, 1.5)  # west, south, east, north
# A ridge across the hall, with slopes of 6°.
RAMP = """
  <geom type="box" pos="2.05 0 -0.006" size="0.97 9 0.1" euler="0 -0.105 0"/>
  <geom type="box" pos="3.95 0 -0.006" size="0.97 9 0.1" euler="0 0.105 0"/>"""


@dataclass(frozen=True)
class Robot:
    radius: float
    track: float
    axles: tuple[float, ...]
    mass: float
    speed: float
    turn: float


ROBOTS = {
    "diff": Robot(0.08, 0.36, (0.0,), 14.0, 0.45, 1.1),
    "skid": Robot(0.11, 0.44, (0.14, -0.14), 20.0, 0.7, 1.3),
}


def build(robot, ramp):
    wheels = [(x, side * robot.track / 2) for x in robot.axles for side in (1, -1)]
    bodies = "".join(
        f'<body pos="{x} {y} 0"><joint name="wheel{n}" axis="0 1 0" armature="0.01"/>'
        f'<geom name="tyre{n}" size="{robot.radius}" mass="0.6" priority="1"/></body>'
        for n, (x, y) in enumerate(wheels)
    )
    caster = f'<geom pos="-0.22 0 {0.03 - robot.radius}" size="0.03" condim="1" priority="2"/>'
    motors = "".join(
        f'<velocity joint="wheel{n}" kv="20" forcerange="-25 25"/>' for n in range(len(wheels))
    )
    return mujoco.MjModel.from_xml_string(f"""
      <mujoco><compiler angle="radian"/>
        <option timestep="{STEP}" integrator="implicitfast" cone="elliptic" impratio="5"/>
        <worldbody><geom type="plane" size="20 20 1"/>{RAMP * ramp}
          <body name="base" pos="0 0 {robot.radius}"><freejoint/>
            <geom type="box" pos="{-0.06 * (len(wheels) == 2)} 0 0.03" size="0.2 0.14 0.03"
              mass="{robot.mass}" contype="0" conaffinity="0"/>
            {caster * (len(wheels) == 2)}{bodies}</body></worldbody>
        <actuator>{motors}</actuator></mujoco>""")


def drive(kind, seconds, seed, fault="", since=0.0, amount=0.0, ramp=False):
    """Return a table as text, and the first time at which the fault acted on the robot.

    Faults: `worn` and `one_tyre` (smaller by `amount`), `payload` (heavier by `amount`), `cap`,
    `stop` and `held` (for 20 s), and `slick` or `mud` on the patch.
    """
    robot, random = ROBOTS[kind], np.random.default_rng(seed)
    model = build(robot, ramp)
    data, base = mujoco.MjData(model), model.body("base").id
    tyres = [model.geom(f"tyre{n}").id for n in range(model.nu)]
    sides = np.tile([-1.0, 1.0], len(robot.axles))
    localiser, goal, velocity = Localiser(random), np.zeros(2), np.zeros(2)
    delayed, command = deque([np.zeros(2)] * 5), np.zeros(2)
    lines, began, anchor = [HEADER], None, None
    for tick in range(round(seconds / TICK)):
        t, (x, y), (w, _, _, z) = tick * TICK, data.qpos[:2].tolist(), data.qpos[3:7].tolist()
        yaw, rims = 2 * math.atan2(z, w), data.qvel[6:] * robot.radius
        if tick % TICKS_A_ROW == 0:
            while math.dist(goal, (x, y)) < 0.3:
                goal = random.uniform(-5, 5, 2)
            command = steer(robot, goal - (x, y), yaw)
            wheels = rims.mean(), 2 * (rims * sides).mean() / robot.track
            pose = localiser.see(x, y, yaw, wheels)
            gyro = data.qvel[5] + random.normal(0.003, 0.005)
            cells = [t, *command, *(pose or [None] * 3), *wheels, gyro]
            lines.append(",".join("" if cell is None else f"{cell:.3f}" for cell in cells))

        on_patch = PATCH[0] < x < PATCH[2] and PATCH[1] < y < PATCH[3]
        acts = fault and t >= since and (on_patch or fault not in ("slick", "mud"))
        if fault in ("cap", "stop", "held"):
            acts = acts and (began is not None or command[0] > 0.9 * robot.speed)
            acts = acts and (began is None or t < began + 20)
        now = fault if acts else ""
        if now and began is None:
            began, anchor = t, data.qpos[:2].copy()
            model.geom_size[tyres[: {"worn": 4, "one_tyre": 1}.get(now, 0)], 0] *= 1 - amount
            model.body_mass[base] *= 1 + amount * (now == "payload")
            model.body_inertia[base] *= 1 + amount * (now == "payload")
        model.geom_friction[tyres, 0] = {"slick": 0.05, "mud": 0.3}.get(now, 0.9)
        # Mud drags in proportion to the speed, so that the tyres give way before the full one.
        drag = {"mud": 0.3 * 9.81 * model.body_mass.sum() / (0.55 * robot.speed), "held": 500}
        data.xfrc_applied[base, :2] = -drag.get(now, 0) * data.qvel[:2]
        if now == "held":
            data.xfrc_applied[base, :2] -= 3000 * (data.qpos[:2] - anchor)

        delayed.append(command)
        target = delayed.popleft() * (now != "stop")
        target[0] = min(target[0], robot.speed / 2 if now == "cap" else math.inf)
        velocity += np.clip(target - velocity, [-TICK, -3 * TICK], [TICK, 3 * TICK])
        data.ctrl[:] = (velocity[0] + sides * velocity[1] * robot.track / 2) / robot.radius
        mujoco.mj_step(model, data, round(TICK / STEP))
    return "\n".join(lines) + "\n", began


def steer(robot, way, yaw):
    error = math.remainder(math.atan2(way[1], way[0]) - yaw, math.tau)
    speed = robot.speed * max(math.cos(error), 0) ** 4 * min(0.4 + math.hypot(*way), 1)
    return np.array([speed, min(max(2 * error, -robot.turn), robot.turn)])


class Localiser:
    """Speaks after 0.25 m or 0.2 rad by the wheels. Its error is 3 cm and 0.015 rad."""

    def __init__(self, random):
        self._random, self._error, self._moved = random, np.zeros(3), np.full(2, math.inf)

    def see(self, x, y, yaw, wheels):
        self._moved += np.multiply(wheels, TICK * TICKS_A_ROW)
        if (abs(self._moved) < (0.25, 0.2)).all():
            return None
        self._moved[:] = 0
        self._error = 0.8 * self._error + 0.6 * self._random.normal(0, [0.03, 0.03, 0.015])
        x, y, yaw = self._error + np.array([x, y, yaw])
        return x, y, math.remainder(yaw, math.tau)
