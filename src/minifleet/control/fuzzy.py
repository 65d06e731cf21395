"""The fuzzy schedule of a line follower's gains, and its three corrections."""

Grades = tuple[float, float, float]

MIN, MID, MAX = range(3)
RULES = (  # by error: good, moderate, bad; then by speed: small, medium, large
    (MIN, MIN, MID),
    (MIN, MID, MAX),
    (MID, MID, MAX),
)
ERROR_KNOTS = 0.1, 0.3, 0.5, 0.8  # of the error at which one sensor is wholly on the tape
SPEED_KNOTS = 0.2, 0.4, 0.55, 0.75  # of the motors' top speed
CURVE_ERROR = 30 / 91
ERROR_BIAS = 4 / 91  # both are in sensor counts, of which 91 are the full error


def memberships(value: float, knots: tuple[float, float, float, float]) -> Grades:
    """Three trapezoids, each fading into the next between a pair of knots."""
    a, b, c, d = knots
    above_low = 0.0 if value <= a else 1.0 if value >= b else (value - a) / (b - a)
    high = 0.0 if value <= c else 1.0 if value >= d else (value - c) / (d - c)
    return 1 - above_low, above_low - high, high


def gain_weights(error: float, speed: float) -> list[float]:
    """How much the least, the middle and the greatest gain count. They add up to one."""
    weights, by_speed = [0.0, 0.0, 0.0], memberships(speed, SPEED_KNOTS)
    for grade, row in zip(memberships(abs(error), ERROR_KNOTS), RULES, strict=True):
        if grade:
            for other, gain in zip(by_speed, row, strict=True):
                weights[gain] += grade * other
    return weights


def error_correction(error: float) -> float:
    """Added to the error: a nudge on a straight, and more of the same in a curve."""
    return -ERROR_BIAS if error < -CURVE_ERROR else ERROR_BIAS


def speed_correction(base_speed: float) -> float:
    """Above 55 % of top speed, the gains are in proportion to the speed asked for."""
    return base_speed if base_speed > 0.55 else 1.0


def battery_correction(charge: float) -> float:
    """Below 90 %, the extra gain doubles with each tenth that is used, up to 25.6 %."""
    return 1.0 if charge >= 0.9 else 1 + 2.0 ** (8 - int(10 * max(charge, 0.0))) / 1000
