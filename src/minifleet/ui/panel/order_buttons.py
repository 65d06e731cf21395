"""A button for each order that a vehicle accepts, with a field for each argument."""

from collections.abc import Callable
from typing import Any

from qtpy.QtCore import Signal
from qtpy.QtWidgets import (
    QComboBox,
    QDoubleSpinBox,
    QHBoxLayout,
    QLineEdit,
    QSpinBox,
    QVBoxLayout,
    QWidget,
)

from minifleet.model.orders import DRIVE, STOP, Order, OrderKind
from minifleet.ros.room import Resident, Room
from minifleet.ui.panel import style
from minifleet.ui.wording import ORDER_TITLES, title

_SPOT_KINDS = {"park_bay": "bay", "park_parallel": "parallel"}
_TIPS = {
    "spot": "Which spot to park in",
    "speed": "Speed; auto is the one in the vehicle file",
    "leader": "The vehicle to follow",
    "gap": "Gap, bumper to bumper",
    "laps": "Laps to drive",
    "node": "The node to drive to",
    "distance": "How far from what is ahead to stop",
}

Field = tuple[QWidget, Callable[[], Any]]


class OrderRow(QWidget):
    def __init__(self, kind: OrderKind, about: Resident, room: Room) -> None:
        super().__init__()
        self.kind, self.needs_pose = kind, "pose" in kind.needs
        tip = "Then drag on the map" if self.needs_pose else ""
        text = title(kind.do) + "…" * self.needs_pose
        self.button = style.button(text, tip, "order", checkable=self.needs_pose)
        names = [name for name in (*kind.needs, *kind.allows) if name != "pose"]
        made = {name: _field(name, kind, about, room) for name in names}
        self.fields = {name: field for name, field in made.items() if field}
        if lacking := [name for name in kind.needs if name in made and not made[name]]:
            self.setEnabled(False)
            self.setToolTip(f"This room has no {lacking[0]} to choose")
        layout = QHBoxLayout(self)
        layout.setContentsMargins(0, 0, 0, 0)
        layout.setSpacing(4)
        layout.addWidget(self.button, 1)
        for name, (widget, _) in self.fields.items():
            widget.setToolTip(_TIPS.get(name, name))
            widget.setFixedSize(88 if len(self.fields) < 3 else 76, 29)
            layout.addWidget(widget)

    def order(self, pose: tuple[float, ...] = ()) -> Order:
        arguments = {name: read() for name, (_, read) in self.fields.items()}
        own = {name: arguments.pop(name) for name in self.kind.own}
        given = tuple((name, value) for name, value in own.items() if value != "")
        return Order(do=self.kind.do, pose=pose, **arguments, own=given)


class OrderButtons(QWidget):
    pressed = Signal(object)  # the row

    def __init__(self, about: Resident, room: Room) -> None:
        super().__init__()
        known = [*ORDER_TITLES, *about.orders]
        kinds = sorted(about.orders.values(), key=lambda kind: known.index(kind.do))
        self.rows = {
            k.do: OrderRow(k, about, room) for k in kinds if k.do not in (DRIVE.do, STOP.do)
        }
        layout = QVBoxLayout(self)
        layout.setContentsMargins(0, 0, 0, 0)
        layout.setSpacing(5)
        for row in self.rows.values():
            layout.addWidget(row)
            row.button.clicked.connect(lambda _=False, row=row: self.pressed.emit(row))

    @property
    def armed(self) -> OrderRow | None:
        """The order that waits for a pose."""
        return next((row for row in self.rows.values() if row.button.isChecked()), None)

    def disarm(self, but: OrderRow | None = None) -> None:
        for row in self.rows.values():
            if row is not but:
                row.button.setChecked(False)


def _field(name: str, kind: OrderKind, about: Resident, room: Room) -> Field | None:
    """None if there is nothing to choose from."""
    optional, geometry = name in kind.allows, about.geometry
    if name in kind.own:
        text = QLineEdit()
        text.setPlaceholderText(name)
        return text, lambda: _typed(text.text().strip())
    if name == "spot":
        spots = [s.name for s in room.floor.spots if _SPOT_KINDS.get(kind.do, s.kind) == s.kind]
        return _choice(spots, "closest" * optional) if len(spots) > optional else None
    if name == "leader":
        return _choice([v.name for v in room.vehicles if v.name != about.name], "any" * optional)
    if name == "node":
        return _choice(list(room.floor.nodes), "any" * optional)
    if name == "laps":
        laps = QSpinBox()
        laps.setRange(0 if optional else 1, 999)
        laps.setSuffix(" laps")
        laps.setSpecialValueText("endless" * optional)
        laps.setValue(0 if optional else 3)
        return laps, laps.value
    if name == "speed":
        return _amount(" m/s", geometry.max_speed / 2, geometry.max_speed, optional)
    return _amount(" m", round(geometry.body.length, 1) or 0.1, 30.0, optional)


def _typed(text: str) -> float | str:
    try:
        return float(text)
    except ValueError:
        return text


def _choice(choices: list[str], unset: str) -> Field | None:
    box = QComboBox()
    box.addItems([unset, *choices] if unset else choices)
    return (
        (box, lambda: "" if unset and box.currentIndex() == 0 else box.currentText())
        if choices
        else None
    )


def _amount(unit: str, usual: float, most: float, optional: bool) -> Field:
    box = QDoubleSpinBox()
    box.setRange(0.0 if optional else 0.01, most)
    box.setSingleStep(0.05)
    box.setSuffix(unit)
    box.setSpecialValueText(f"auto{unit}" * optional)
    box.setValue(0.0 if optional else usual)
    return box, box.value
