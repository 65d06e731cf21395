"""The scores C1, C2 and C3 of a line follower, from one sample a second."""

import math

PERIOD = 1.0  # s
NO_ECHO = 255.0  # cm that an EV3's ultrasonic sensor reads when nothing is in range


class LineScores:
    """Light counts from 0 to 100 and distance in centimetres, as the scores are defined."""

    def __init__(self) -> None:
        self.c1 = self.c2 = self.c3 = 0.0
        self._error = math.nan
        self._light_due = self._echo_due = -math.inf

    def add_light(self, stamp: float, light: float, reference: float) -> None:
        if stamp >= self._light_due:
            self._light_due = _next(self._light_due, stamp)
            before, self._error = self._error, 100 * (light - reference)
            self.c1 += abs(self._error) * PERIOD
            self.c2 += 0.0 if math.isnan(before) else abs(self._error - before)

    def add_echo(self, stamp: float, echo: float, reference: float) -> None:
        if stamp >= self._echo_due and not math.isnan(echo):
            self._echo_due = _next(self._echo_due, stamp)
            self.c3 += abs(min(100 * echo, NO_ECHO) - 100 * reference) * PERIOD


def _next(due: float, stamp: float) -> float:
    return (due if stamp - due < PERIOD else stamp - 1e-6) + PERIOD
