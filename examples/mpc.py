"""Model predictive control (MPC) of a car, with CasADi.

With the cross-track error e, the heading error θ, the curvature κ that is steered and the path's
own curvature c, over the distance s along the path, which is negative in reverse:

    de/ds = (1 − c e) tan θ        dθ/ds = (1 − c e) κ / cos θ − c

Each step chooses the curvatures over the horizon that minimise Σ (w_e e² + w_θ θ² + (κ − c)²)
within the steering's limits, and uses the first. Lengths are in wheelbases, so κ is tan(steer).
"""

import math

import casadi

from minifleet import Spec, SteeringLaw

STEPS, STEP = 12, 0.25  # of the horizon, and the wheelbases in each
QUIET = {
    "print_header": False,
    "print_iteration": False,
    "print_status": False,
    "print_time": False,
}
QUIET_QP = {"print_header": False, "print_iter": False, "print_info": False, "error_on_fail": False}


class MpcSettings(Spec):
    offset_weight: float = 1.0
    angle_weight: float = 2.0


class Mpc(SteeringLaw):
    settings_type = MpcSettings

    def __init__(self, vehicle, settings):
        super().__init__(vehicle, settings)
        steered, bends = casadi.SX.sym("steered", STEPS), casadi.SX.sym("bends", STEPS)
        given = casadi.SX.sym("given", 5)
        offset, angle, step, offset_weight, angle_weight = casadi.vertsplit(given)
        cost = 0
        for k in range(STEPS):
            offset, angle = drive(offset, angle, steered[k], bends[k], step)
            cost += (
                offset_weight * offset**2 + angle_weight * angle**2 + (steered[k] - bends[k]) ** 2
            )
        problem = {"x": steered, "p": casadi.vertcat(given, bends), "f": cost}
        options = {"qpsol": "qrqp", "qpsol_options": QUIET_QP, "max_iter": 3, **QUIET}
        self.solver = casadi.nlpsol("mpc", "sqpmethod", problem, options)
        self.stamp = self.wheels = 0.0  # when it last steered, and a mean of what it has told

    def steer(self, state, path):
        geometry, settings = self.vehicle.geometry, self.settings
        offset, angle = path.error[0] / geometry.span, path.error[1]
        # The wheels answer late, so the horizon begins where the last commands will have led.
        lead = path.direction * path.lead / geometry.span
        offset, angle = drive(offset, angle, self.wheels, math.tan(path.steer(0)), lead)
        bends = [math.tan(path.steer(path.lead + k * STEP * geometry.span)) for k in range(STEPS)]
        given = [
            offset,
            angle,
            path.direction * STEP,
            settings.offset_weight,
            settings.angle_weight,
        ]
        lock = math.tan(geometry.max_steer)
        first = float(self.solver(x0=bends, p=given + bends, lbx=-lock, ubx=lock)["x"][0])
        elapsed, self.stamp = state.stamp - self.stamp, state.stamp
        self.wheels += (first - self.wheels) * min(
            elapsed / (path.delay + self.vehicle.steering.lag), 1
        )
        return math.atan(first)


def drive(offset, angle, steered, bend, step):
    """The errors after one step, by the midpoint rule."""
    stretch = step * (1 - bend * offset)
    turned = stretch * steered / casadi.cos(angle) - step * bend
    return offset + stretch * casadi.tan(angle + turned / 2), angle + turned
