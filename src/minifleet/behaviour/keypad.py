"""What the keys of an infrared remote mean."""

from dataclasses import dataclass

from minifleet.model.orders import DRIVE, STOP, OrderKind

APPROACH = OrderKind("approach", needs=("distance",))
ENTER_DISTANCE = OrderKind("enter_distance")
STREAM = OrderKind("stream", endless=True)
STREAM_RAW = OrderKind("stream_raw", endless=True)
BY_HAND = (DRIVE.do, STREAM.do, STREAM_RAW.do)

ARROWS = {"up": (1, 0), "down": (-1, 0), "left": (0, 1), "right": (0, -1)}  # forwards, leftwards
MAX_DIGITS = 3


def order_for(key: str, doing: str) -> str | None:
    """The order that a key gives while the vehicle is doing another, if it gives one."""
    if key == "#":
        return STREAM_RAW.do if doing == STREAM.do else STREAM.do
    if doing == ENTER_DISTANCE.do:
        return None
    if key in ARROWS and doing not in BY_HAND:
        return DRIVE.do
    return {"*": ENTER_DISTANCE.do, "ok": STOP.do}.get(key)


@dataclass
class DistanceEntry:
    """Digits are centimetres, `left` rubs one out, `*` all of them, and `ok` ends the entry."""

    digits: str = ""
    ended: bool = False

    def press(self, key: str) -> None:
        if self.ended:
            return
        if key.isdecimal():
            self.digits = (self.digits + key)[:MAX_DIGITS]
        elif key in ("left", "*"):
            self.digits = self.digits[:-1] if key == "left" else ""
        self.ended = key == "ok"

    @property
    def distance(self) -> float:
        return int(self.digits or 0) / 100
