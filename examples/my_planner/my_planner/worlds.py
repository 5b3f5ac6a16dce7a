"""A world of one's own: `simulation.launch.py scenario:=my_planner.worlds:Gripper`."""

import numpy as np

from ccmle_ros import Model, World

GRIPS = [
    {"state": state, "action": grip, "shares": grip, "to": ["held", "dropped"], "arrival": [1, 0]}
    for state in ("held", "dropped")
    for grip in ("suction", "fingers")
]
MODEL = {"states": ["held", "dropped"], "actions": ["suction", "fingers"], "transitions": GRIPS}


class Gripper(World):
    """Suction is the better grip, until its cup wears through at step 200."""

    def __init__(self) -> None:
        super().__init__(model=Model(MODEL))

    def truth(self) -> np.ndarray:
        """Return the chances of holding and of dropping, for each grip."""
        suction = 0.95 if self.t < 200 else 0.2
        return np.array([[suction, 1 - suction], [0.7, 0.3]])
