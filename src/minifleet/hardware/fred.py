"""The text reports of the FRED rover's own firmware: blocks that `BDT 1.0 <TYPE>` opens."""

import math
import re
from dataclasses import dataclass

_OPENING = re.compile(r"BDT 1\.0 ([A-Z]+)$")
_FIELD = re.compile(r"(\w+):(.+)")
_SHAPE = re.compile(r"(\w+)=(\d{1,3})x(\d{1,3})")
_LONGEST_LINE = 4096
_DATA = {"Input": 1, "Measures": 2, "State": 2, "Status": 1}  # how many numbers each field has
_LAYOUTS = {
    "DATA": _DATA,
    "ESTIMATE": {**_DATA, "Covariance": 2},
    "PARAMS": {"Status": 1, "Current_Time": 1, "Distance_US": 1, "Speed_OPT": 1},
}


@dataclass(frozen=True)
class Report:
    """One block, or one sample of a PARAMS block, in the units sent: cm, cm/s, pulses/s, PWM.

    A matrix is the field of its name, by row, beside the field `Shape`.
    """

    kind: str
    fields: dict[str, tuple[float, ...]]


class Decoder:
    """Drops a block with a damaged or missing line. The format has no checksum to catch more."""

    def __init__(self) -> None:
        self._rest = b""
        self._kind = ""
        self._matrix = ""
        self._fields: dict[str, tuple[float, ...]] = {}
        self.skipped = 0  # lines that belonged to no whole report

    def reports(self, data: bytes) -> list[Report]:
        """The reports that these bytes complete."""
        *lines, rest = re.split(b"[\r\n]", self._rest + data)
        self._rest = rest[-_LONGEST_LINE:]
        texts = (line.decode(errors="replace").strip() for line in lines)
        return [report for text in texts if text for report in self._read(text)]

    def finish(self) -> list[Report]:
        """At the end of a file: the sample that was waiting for a possible `Stop_Time`."""
        self.skipped += bool(self._rest.strip())  # a number without its line end may be cut short
        self._rest = b""
        return self._close()

    def _read(self, line: str) -> list[Report]:
        if opening := _OPENING.search(line):
            done = self._close()
            self._kind = opening[1]
            return done
        if self._kind == "MATRIX" and (shape := _SHAPE.fullmatch(line)):
            self._matrix, self._fields = shape[1], {"Shape": (int(shape[2]), int(shape[3]))}
            return []
        if not (field := _FIELD.fullmatch(line)) or not (numbers := _numbers(field[2])):
            self.skipped += 1
            return []
        name = self._matrix if self._kind == "MATRIX" and field[1] == "Data" else field[1]
        done = self._close() if name in self._fields else []  # the next sample has begun
        self._fields[name] = numbers
        if self._is_whole() and (self._kind != "PARAMS" or name == "Stop_Time"):
            done += self._close()
        return done

    def _is_whole(self) -> bool:
        sizes = {name: len(numbers) for name, numbers in self._fields.items()}
        if self._kind == "INFO":
            return list(sizes.values()) == [1]
        if self._kind == "MATRIX":
            return sizes == {"Shape": 2, self._matrix: math.prod(self._fields.get("Shape", ()))}
        sizes.pop("Stop_Time", None)
        return sizes == _LAYOUTS.get(self._kind)

    def _close(self) -> list[Report]:
        done = [Report(self._kind, self._fields)] if self._is_whole() else []
        self.skipped += 0 if done else len(self._fields)
        self._fields = {}
        return done


def _numbers(text: str) -> tuple[float, ...]:
    try:
        numbers = tuple(float(part) for part in text.rstrip(",").split(","))
    except ValueError:
        return ()
    return numbers if all(map(math.isfinite, numbers)) else ()
