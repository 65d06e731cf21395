"""The colours of every picture and window."""

FLOOR = "#f7f7f4"
OBSTACLE = "#4a5159"
PROP = "#b5743a"
MARKING = "#8d939b"
TAPE = "#1c1c1c"
SPOT = "#2e9d6a"
FORWARD = "#2563c9"
REVERSE = "#e0762b"
DANGER = "#cf2e2e"
VEHICLES = ("#2563c9", "#c2418f", "#148f8f", "#7a55c7", "#a88400", "#4f8f1f", "#c9502a", "#5b6b7a")


def vehicle_colour(index: int) -> str:
    return VEHICLES[index % len(VEHICLES)]
