"""The settings of traction and of its mask."""

from dataclasses import dataclass

from ccmle_ros.inputs.settings import Settings, setting


@dataclass(frozen=True)
class TractionSettings(Settings):
    """When to warn, and how the floor is learned."""

    min_traction: float = setting(
        0.0,
        "Commands: also warn if drive or turn is under this, or over its inverse. 0: never.",
        0,
        1,
        live=True,
    )
    max_veer: float = setting(
        0.0, "Commands: also warn of more veer than this, in rad/m. 0: never.", 0, 10, live=True
    )
    floor_cell_size: float = setting(0.5, "Mask: the side of a cell of floor, in metres.", 0.1, 100)
    retry_after: float = setting(
        1800.0, "Mask: seconds in which the cost of the worst floor fades to 0.", 1, 1e7
    )
    delay_cost: float = setting(
        24.6, "Mask: the cost at which your planner pays double. NavFn: 24.6. Smac 2D: 99.", 1, 1e3
    )
    robot_radius: float = setting(0.22, "Mask: as in Nav2's global costmap, in metres.", 0, 100)
    inflation_radius: float = setting(0.7, "Mask: likewise. 0: add no inflation.", 0, 100)
    cost_scaling_factor: float = setting(3.0, "Mask: likewise, per metre.", 0, 1e3)
