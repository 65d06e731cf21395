"""What the line follower and those who direct it exchange."""

import math
from enum import StrEnum

from minifleet.model.immutable import immutable


class Keeping(StrEnum):
    """How the line follower stands to the line."""

    CALIBRATING = "calibrating"
    FOLLOWING = "following"
    SEARCHING = "searching"
    ENDED = "ended"
    LOST = "lost"
    UNSEEN = "unseen"

    @property
    def text(self) -> str:
        """For people."""
        return _TEXTS[self]

    @classmethod
    def _missing_(cls, value: object) -> "Keeping | None":
        """Recordings of format 1 may hold a sentence, whose first word tells which it is."""
        first_words = {"reached": cls.ENDED, "sees": cls.UNSEEN} | {
            each.value: each for each in cls
        }
        return first_words.get(str(value).split(" ")[0])


_TEXTS = {
    Keeping.CALIBRATING: "calibrating the line sensors",
    Keeping.FOLLOWING: "following the line",
    Keeping.SEARCHING: "searching for the line",
    Keeping.ENDED: "reached the end of the line",
    Keeping.LOST: "lost the line, and a search did not find it",
    Keeping.UNSEEN: "sees no line; stand the vehicle with its sensors over the tape",
}


@immutable
class Pace:
    """Has the line follower drive for another node's order, for as long as these keep coming."""

    stamp: float
    order: str
    speed: float
    turn_rate: float = math.nan  # rad/s; NaN follows the line
    servo: float = math.nan  # rad; NaN looks into the curve
    stop_distance: float = math.nan  # m before an obstacle; NaN is the follower's own
    follows: str = ""  # the vehicle ahead in a platoon


@immutable
class LineState:
    """The line follower's word after each report from the board. Platoons listen to it too."""

    stamp: float  # of that report
    offset: float = math.nan  # m that the tape is left of the sensors; NaN if it is not clear
    odometry: tuple[float, ...] = (0.0, 0.0, 0.0, 0.0)  # x, y, heading and distance driven
    speed: float = 0.0  # m/s, measured
    intent: float = 0.0  # m/s that the motors were last told
    cruise: float = 0.0  # m/s that it drives unless told otherwise
    delay: float = 0.0  # s from a command to the motors
    echo: float = math.nan  # the range sensor's reading as it came
    on_line: bool = True  # not manoeuvring beside it
    follows: str = ""
    order: str = ""  # that it drives for
    keeping: Keeping = Keeping.FOLLOWING
    obstructed: bool = False
    failure: str = ""  # why that order cannot go on


@immutable
class LotRequest:
    """Repeated for as long as a vehicle parks or unparks."""

    stamp: float
    parks: bool  # else it is leaving
    spot: str = ""  # any bay, if empty
    aisle: bool = False


@immutable
class LotBookings:
    stamp: float
    aisle: str  # the vehicle that may drive in it
    bays: tuple[str, ...]
    holders: tuple[str, ...]  # for each bay, who may drive into it
    soon_free: tuple[str, ...]  # bays that are free, or whose vehicle is leaving
    in_aisle: tuple[str, ...]  # its holder, and whatever is seen there
