"""Pure pursuit (Coulter, 1992): steer along the arc that meets the path a little way ahead."""

import math

from minifleet import Spec, SteeringLaw


class PursuitSettings(Spec):
    lookahead: float = 1.0
    """In wheelbases."""


class PurePursuit(SteeringLaw):
    settings_type = PursuitSettings

    def steer(self, state, path):
        wheelbase, (x, y, heading) = self.vehicle.geometry.span, state.pose[:3]
        goal_x, goal_y = path.pose(self.settings.lookahead * wheelbase + path.lead)[:2]
        left = (goal_y - y) * math.cos(heading) - (goal_x - x) * math.sin(heading)
        return math.atan(2 * wheelbase * left / math.hypot(goal_x - x, goal_y - y) ** 2)
