"""What a camera car knows at one moment, and what its behaviours ask of it."""

import math
from dataclasses import dataclass

from minifleet.model.values import Lights


@dataclass(frozen=True, slots=True)
class SideRange:
    """A range sensor that looks to the right."""

    x: float  # m ahead of the rear axle
    distance: float  # m from the vehicle's middle line; infinite if nothing is in reach
    narrow: bool  # a ray, and so fit to find where a thing begins and ends


@dataclass(frozen=True, slots=True)
class Situation:
    """The rear axle's place on its home lane. Gaps are measured from the bumpers."""

    time: float
    station: float  # the encoder's metres along the lane
    left: float = 0.0
    heading: float = 0.0
    lane_width: float = 0.4
    bend: float = 0.0  # 1/m
    speed: float = 0.0
    standing: bool = True
    coast: float = 0.0  # m that it would still roll if told to stop now; negative in reverse
    blind: float = 0.0  # m driven since a lane was last found
    stop_line: float = math.nan  # m ahead of the bumper; negative once it is passed
    gap: float = math.inf  # to the first thing in the home lane
    gap_speed: float = 0.0  # how fast that thing, or else the echo, moves along the lane
    gap_is_sure: bool = False  # an echo agrees, or the camera has seen it for long
    other_gap: float = math.inf  # to the first thing in the lane to the left
    echo: float = math.inf  # the front range, whichever lane it came from
    behind: float = math.inf
    sides: tuple[SideRange, ...] = ()


@dataclass(frozen=True, slots=True)
class Gears:
    """The speeds that the behaviours choose from, in m/s."""

    reverse: float  # negative
    slow: float
    cruise: float


@dataclass(frozen=True, slots=True)
class Move:
    speed: float = 0.0
    left: float = 0.0  # the line to steer for
    lock: int | None = None  # instead: the wheels fully left (1), straight (0) or right (-1)
    hold: bool = False  # instead: the wheels stay as they are
    tight: bool = False  # it knows what it is driving towards, and means to go close
    indicator: Lights = Lights.NONE
    text: str = ""
