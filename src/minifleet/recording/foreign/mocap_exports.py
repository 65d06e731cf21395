"""The rigid bodies in Motive's CSV export and in QTM's 6DOF TSV export."""

import math
from collections import defaultdict
from collections.abc import Iterator
from itertools import dropwhile

from transforms3d.euler import euler2quat

from minifleet.files.table import NO_VALUE, Row, as_number
from minifleet.hardware.floor import TiltedBody, Up, from_axes, from_quaternion
from minifleet.model.values import RigidBody
from minifleet.recording.foreign.motion_tables import Sample

MOTIVE_UNITS = {"Meters": 1.0, "Centimeters": 0.01, "Millimeters": 0.001}
QTM_COLUMNS = 16  # of a body: X, Y, Z, three angles, the residual and the rotation matrix
QTM_MATRIX = 7  # where that begins, column by column


def bodies_in(rows: list[Row]) -> dict[str, list[Sample]] | None:
    """By name. None if the table is neither export."""
    if rows and rows[0].cells[0] == "Format Version":
        return _motive(rows)
    return _qtm(rows) if rows and rows[0].cells[0] in ("FILE_VERSION", "NO_OF_FRAMES") else None


def _motive(rows: list[Row]) -> dict[str, list[Sample]]:
    """Y is up unless the export's axis convention was changed; the bodies show which."""
    about = dict(zip(rows[0].cells[::2], rows[0].cells[1::2], strict=False))
    axes = next((n for n, row in enumerate(rows) if row.cells[0] == "Frame"), 0)
    if axes < 4 or (unit := MOTIVE_UNITS.get(about.get("Length Units", "Meters"))) is None:
        raise rows[0].fault("this export of Motive's has no usable header; export it with one")
    columns: dict[str, dict[str, int]] = defaultdict(dict)
    heads = zip(*(rows[n].cells for n in (1, 2, axes - 1, axes)), strict=False)
    for column, (kind, name, quantity, axis) in enumerate(heads):
        if kind == "Rigid Body":
            columns[name][f"{quantity} {axis}"] = column
    order = about.get("Rotation Type", "Quaternion")
    turns = "XYZW" if order == "Quaternion" else order
    keys = [f"Position {axis}" for axis in "XYZ"] + [f"Rotation {axis}" for axis in turns]

    def samples(name: str, up: Up) -> Iterator[Sample]:
        for row in rows[axes + 1 :]:
            if values := _seen(row, [columns[name][key] for key in keys]):
                position, turn = [unit * value for value in values[:3]], values[3:]
                if order != "Quaternion":
                    w, *turn = euler2quat(*map(math.radians, turn), f"r{order.lower()}")
                    turn.append(w)
                if body := from_quaternion(name, -1, position, turn, up):
                    yield row.number(1), body

    bodies = {}
    for name in (name for name, found in columns.items() if set(keys) <= set(found)):
        bodies[name] = list(samples(name, "y"))
        if _mostly_upright_with("z", [body for _, body in bodies[name]]):
            bodies[name] = list(samples(name, "z"))
    return bodies


def _qtm(rows: list[Row]) -> dict[str, list[Sample]]:
    """Lengths are in millimetres, and a body that was not seen is all zeros or blank."""
    about = {row.cells[0]: row.cells[1:] for row in rows if as_number(row.cells[0]) is None}
    if not about.get("BODY_NAMES") or not (rate := as_number(about.get("FREQUENCY", [""])[0])):
        raise rows[0].fault("this export of QTM's has no bodies; export 6D data, with the header")
    data = list(dropwhile(lambda row: not _is_frame(row), rows))
    for row in data:
        row.number(0)
    heads = next((row.cells for row in rows if "Rot[0]" in " ".join(row.cells)), None)
    if heads:
        starts = [n - QTM_MATRIX for n, head in enumerate(heads) if head.endswith("Rot[0]")]
    else:  # a frame's number and time may lead, and an empty column ends each body
        width = max((len(row.cells) for row in data), default=0)
        count = len(about["BODY_NAMES"])
        stride = QTM_COLUMNS + (width > count * QTM_COLUMNS + 2 or _gap_in(data))
        lead = 2 * (width > (count - 1) * stride + QTM_COLUMNS)
        starts = [lead + n * stride for n in range(count)]
    bodies: dict[str, list[Sample]] = {}
    for name, start in zip(about["BODY_NAMES"], starts, strict=False):
        columns = [start + n for n in (0, 1, 2, *range(QTM_MATRIX, QTM_COLUMNS))]
        bodies[name] = []
        for frame, row in enumerate(data):
            values = _seen(row, columns)
            position = [value / 1000 for value in values[:3]]
            if values and (body := from_axes(name, -1, position, values[3:], "z")):
                bodies[name].append((row.number(1) if starts[0] > 1 else frame / rate, body))
    return bodies


def _is_frame(row: Row) -> bool:
    return len(row.cells) >= QTM_COLUMNS and any(map(as_number, row.cells))


def _gap_in(data: list[Row]) -> bool:
    return all("" in row.cells for row in data)


def _seen(row: Row, columns: list[int]) -> list[float]:
    cells = [row.cells[n].lower() if n < len(row.cells) else "" for n in columns]
    return [] if NO_VALUE & set(cells) else [row.number(n) for n in columns]


def _mostly_upright_with(up: Up, bodies: list[RigidBody]) -> bool:
    leaning = [body for body in bodies if isinstance(body, TiltedBody)]
    return len(leaning) > 0.02 * len(bodies) and all(b.upright_with == up for b in leaning)
