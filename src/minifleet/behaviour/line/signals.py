"""A line vehicle's status LEDs and its low-battery warning."""

import math

from minifleet.model.equipment import Battery
from minifleet.model.values import Lights

LOW, CRITICAL = 0.2, 0.1  # of a full charge
ALARM = 880.0  # Hz
_GREEN, _RED = int(Lights.GREEN), int(Lights.RED)


class BatteryGauge:
    def __init__(self, battery: Battery) -> None:
        self.battery = battery
        self.charge = 1.0  # if the board does not measure it, it is taken to be full
        self._volts = math.nan
        self._low = max(LOW, battery.charge(battery.low))

    def add(self, volts: float) -> None:
        if math.isfinite(volts):
            known = not math.isnan(self._volts)
            self._volts = self._volts + 0.1 * (volts - self._volts) if known else volts
            self.charge = self.battery.charge(self._volts)

    @property
    def low(self) -> bool:
        return self.charge < self._low


def signals(now: float, gauge: BatteryGauge, platooning: bool, on_line: bool) -> tuple[int, float]:
    """The lights and the tone."""
    flash = now % 1.0 < 0.5
    if gauge.charge < CRITICAL:
        return _RED, ALARM * flash
    if gauge.low:
        return _RED * flash, 0.0
    if not on_line:
        return (_RED | _GREEN) * flash, 0.0
    return _GREEN * (flash or not platooning), 0.0
