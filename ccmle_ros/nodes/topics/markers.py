"""The estimate for RViz: a fan of arrows for each row, as long as the probabilities."""

import math
from typing import Any

import numpy as np
from geometry_msgs.msg import Point
from std_msgs.msg import ColorRGBA
from visualization_msgs.msg import Marker, MarkerArray

from ccmle_ros.estimation.summary import DIAMETER, Vector
from ccmle_ros.model import Model

MAX_ROWS = 25
MAX_ARROWS = 12  # per row: the likeliest
ANGLES = {"east": 0, "north": 90, "west": 180, "south": 270}
ANGLES |= {"forward": 0, "left": 90, "back": 180, "right": 270}
UPWARD = ("stay", "stop")
# Blue to orange, which colour-blind readers can tell apart.
CERTAIN, UNCERTAIN = np.array([0.0, 0.45, 0.7]), np.array([0.9, 0.6, 0.0])


def draw(model: Model, estimates: Vector, uncertainties: Vector, header: Any) -> MarkerArray:
    """Return the markers of the least uncertain rows."""
    shown = np.sort(np.argsort(uncertainties, kind="stable")[:MAX_ROWS])
    markers = [Marker(header=header, action=Marker.DELETEALL)]
    for place, index in enumerate(shown):
        row = model.rows[index]
        centre = np.array([2.5 * (place % 5), -2.5 * (place // 5), 0.0])
        red, green, blue = CERTAIN + (UNCERTAIN - CERTAIN) * uncertainties[index] / DIAMETER
        style = {"header": header, "color": ColorRGBA(r=red, g=green, b=blue, a=1.0)}
        label = Marker(
            ns="rows", id=int(index), type=Marker.TEXT_VIEW_FACING, text=row.name, **style
        )
        label.pose.position = _point(centre - [0, 1.15, 0])
        label.scale.z = 0.2
        markers.append(label)
        chances = estimates[index, : len(row.outcomes)]
        for outcome in np.sort(np.argsort(-chances, kind="stable")[:MAX_ARROWS]):
            arrow = Marker(ns="outcomes", id=len(markers), type=Marker.ARROW, **style)
            tip = centre + max(chances[outcome], 0.01) * _direction(row.outcomes, outcome)
            arrow.points = [_point(centre), _point(tip)]
            arrow.scale.x, arrow.scale.y = 0.05, 0.12
            markers.append(arrow)
    return MarkerArray(markers=markers)


def _direction(outcomes: tuple[str, ...], outcome: int) -> Vector:
    if outcomes[outcome] in UPWARD:
        return np.array([0.0, 0.0, 1.0])
    angle = math.radians(ANGLES.get(outcomes[outcome], 360 * outcome / len(outcomes)))
    return np.array([math.cos(angle), math.sin(angle), 0.0])


def _point(position: Vector) -> Point:
    x, y, z = position.tolist()
    return Point(x=x, y=y, z=z)
