"""Keyboard driving. The vehicle moves only while a key is held and this pad has the focus."""

import math

from qtpy.QtCore import QPointF, QRectF, Qt
from qtpy.QtGui import QFocusEvent, QHideEvent, QKeyEvent, QMouseEvent, QPainter, QPaintEvent
from qtpy.QtWidgets import QWidget

from minifleet.model.geometry import Geometry
from minifleet.model.orders import DRIVE, Order
from minifleet.ros.operator.vehicle_link import VehicleLink
from minifleet.ui.panel import painting, style

UP, DOWN, LEFT, RIGHT = (1, 0), (-1, 0), (0, 1), (0, -1)  # ahead, and to the left
KEYS = {
    int(key): way
    for way, keys in {
        UP: (Qt.Key.Key_Up, Qt.Key.Key_W),
        DOWN: (Qt.Key.Key_Down, Qt.Key.Key_S),
        LEFT: (Qt.Key.Key_Left, Qt.Key.Key_A),
        RIGHT: (Qt.Key.Key_Right, Qt.Key.Key_D),
    }.items()
    for key in keys
}
GENTLE = 0.5  # of the speed limit, unless Shift is held
_CAPS = {UP: (1, 0, 0), DOWN: (1, 1, 180), LEFT: (0, 1, 270), RIGHT: (2, 1, 90)}  # column, row, °


def velocity(geometry: Geometry, ahead: float, left: float, share: float) -> tuple[float, float]:
    """Speed and turn rate. The arbiter reads a standing car's turn rate as a steering angle."""
    speed = ahead * share * (geometry.max_speed if ahead > 0 else geometry.max_reverse_speed)
    if not geometry.steered:
        return speed, left * share * geometry.max_speed / geometry.track_width
    bend = left * math.tan(geometry.max_steer) / geometry.wheelbase
    return speed, bend * (speed or geometry.max_speed)


class DrivePad(QWidget):
    def __init__(self) -> None:
        super().__init__()
        self.link: VehicleLink | None = None
        self._held: set[int] = set()
        self._fast = False
        self._order = ""  # the id of our order `drive`, while we have one
        self.setFocusPolicy(Qt.FocusPolicy.ClickFocus)
        self.setCursor(Qt.CursorShape.PointingHandCursor)
        self.setFixedHeight(78)

    def attach(self, link: VehicleLink | None) -> None:
        self.let_go()
        self.link = link

    def refresh(self) -> None:
        """Call at 10 Hz or more, because a vehicle stops as soon as it hears nothing."""
        if not (self.link and self._order):
            return
        if self.link.outcome_of(self._order):
            self.let_go()
            return
        ways = {KEYS[key] for key in self._held}
        ahead, left = sum(way[0] for way in ways), sum(way[1] for way in ways)
        share = 1.0 if self._fast else GENTLE
        self.link.drive(*velocity(self.link.about.geometry, ahead, left, share))

    def let_go(self) -> None:
        if self.link and self._order:
            self.link.drive(0.0, 0.0)
            self.link.cancel(self._order)
        self._order, self._fast = "", False
        self._held.clear()
        self.update()

    def keyPressEvent(self, event: QKeyEvent) -> None:
        if self.link and event.key() in KEYS and not event.isAutoRepeat():
            self._order = self._order or self.link.give(Order(do=DRIVE.do)).id
            self._held.add(event.key())
        self._take_key(event, pressed=True)

    def keyReleaseEvent(self, event: QKeyEvent) -> None:
        if not event.isAutoRepeat():
            self._held.discard(event.key())
        self._take_key(event, pressed=False)

    def mousePressEvent(self, event: QMouseEvent) -> None:
        self.setFocus()

    def focusOutEvent(self, event: QFocusEvent) -> None:
        self.let_go()

    def hideEvent(self, event: QHideEvent) -> None:
        self.let_go()

    def paintEvent(self, event: QPaintEvent) -> None:
        live, held = self.hasFocus(), {KEYS[key] for key in self._held}
        ink = style.ACCENT if live else style.MUTED if self.isEnabled() else style.STALE
        with QPainter(self) as painter:
            painter.setRenderHint(QPainter.RenderHint.Antialiasing)
            painter.setPen(style.pen(style.ACCENT if live else style.RULE))
            painter.setBrush(style.colour(style.TINT if live else style.CARD))
            painter.drawRoundedRect(QRectF(self.rect()).adjusted(0.5, 0.5, -0.5, -0.5), 6, 6)
            painter.setPen(style.colour(ink))
            painter.setFont(style.font(12))
            text = (
                "Hold the arrows or WASD.\nShift is full speed."
                if live
                else "Click here to drive\nwith the keyboard."
            )
            painter.drawText(QRectF(self.rect()).adjusted(116, 0, 0, 0), style.LEFT, text)
            for way, (column, row, turned) in _CAPS.items():
                painter.resetTransform()
                painter.translate(QPointF(26 + 30 * column, 24 + 30 * row))
                painter.rotate(turned)
                _paint_cap(painter, ink, way in held)

    def _take_key(self, event: QKeyEvent, pressed: bool) -> None:
        shifted = bool(event.modifiers() & Qt.KeyboardModifier.ShiftModifier)
        self._fast = pressed if event.key() == Qt.Key.Key_Shift else shifted
        self.refresh()
        self.update()


def _paint_cap(painter: QPainter, ink: str, held: bool) -> None:
    painter.setPen(style.pen(ink))
    painter.setBrush(style.colour(ink if held else style.CARD))
    painter.drawRoundedRect(QRectF(-12.5, -12.5, 25, 25), 4, 4)
    painter.setPen(style.pen(style.CARD if held else ink, 2))
    painter.drawPolyline(painting.polygon([(-4, 2), (0, -2), (4, 2)]))
