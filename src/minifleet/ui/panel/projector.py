"""The plans on black, full screen, for a projector that shines on the floor."""

import contextlib
import math

from pydantic import ValidationError
from qtpy.QtCore import QPointF, QRectF, Qt
from qtpy.QtGui import QKeyEvent, QMouseEvent, QPainter, QPaintEvent, QTransform
from qtpy.QtWidgets import QApplication, QInputDialog, QWidget

from minifleet.errors import BadInput
from minifleet.files.spec import Point
from minifleet.model.footprint import footprint
from minifleet.model.kinematics import clamp
from minifleet.ros.operator.client import Client
from minifleet.ros.room import Room
from minifleet.ui import palette
from minifleet.ui.panel import painting, style
from minifleet.ui.panel.alignment import Alignment, load_alignment, save_alignment

GRIP = 60  # pixels within which a press takes a point
LIGHT, CHOSEN = "#ffffff", "#ffd84a"
HELP = (
    "Drag each cross onto its point of the floor. Arrows nudge it. Double-click it to type other"
    " coordinates.\nA: end or begin aligning      R: start afresh      Q: close      Esc: stop all"
)
_NUDGES = {
    int(Qt.Key.Key_Left): (-1, 0),
    int(Qt.Key.Key_Right): (1, 0),
    int(Qt.Key.Key_Up): (0, -1),
    int(Qt.Key.Key_Down): (0, 1),
}


class Projector(QWidget):
    def __init__(self, client: Client, room: Room, parent: QWidget) -> None:
        super().__init__(parent, Qt.WindowType.Window)
        self.client, self.room = client, room
        self.setWindowTitle("minifleet projector")
        self.setAttribute(Qt.WidgetAttribute.WA_OpaquePaintEvent)
        self._saved: Alignment | None = None
        try:
            self._saved = load_alignment()
        except BadInput as error:
            client.tell("", "error", str(error))
        self.aligning, self._point, self._dragging = self._saved is None, 0, False

    @property
    def alignment(self) -> Alignment:
        return self._saved or Alignment.around(self.room.floor.extent, self.width() / self.height())

    def open(self, beside: QWidget) -> None:
        """On another screen than that widget's, if there is one."""
        screens = sorted(QApplication.screens(), key=lambda screen: screen is not beside.screen())
        self.setGeometry(screens[-1].geometry())
        self.showFullScreen()
        self.activateWindow()

    def to_pixels(self) -> QTransform:
        matrix = self.alignment.homography(self.width(), self.height())
        return QTransform(*matrix.T.ravel().tolist())

    def paintEvent(self, event: QPaintEvent) -> None:
        with QPainter(self) as painter:
            painter.fillRect(self.rect(), Qt.GlobalColor.black)
            painter.setRenderHint(QPainter.RenderHint.Antialiasing)
            painter.setTransform(self.to_pixels())
            self._paint_room(painter)
            painter.resetTransform()
            if self.aligning:
                self._paint_crosses(painter)
            if self.client.halted:
                painter.setPen(style.pen(palette.DANGER, 24))
                painter.setBrush(Qt.BrushStyle.NoBrush)
                painter.drawRect(self.rect())

    def mousePressEvent(self, event: QMouseEvent) -> None:
        at = event.position()
        gaps = [math.hypot(at.x() - cross.x(), at.y() - cross.y()) for cross in self._crosses()]
        self._dragging = self.aligning and min(gaps) < GRIP
        self._point = gaps.index(min(gaps)) if self._dragging else self._point
        self.aligning = True  # a click brings back the crosses, and with them the help

    def mouseMoveEvent(self, event: QMouseEvent) -> None:
        if self._dragging:
            self._move_cross(QPointF(event.position()))

    def mouseReleaseEvent(self, event: QMouseEvent) -> None:
        if self._dragging:
            self._dragging = False
            self._save()

    def mouseDoubleClickEvent(self, event: QMouseEvent) -> None:
        x, y = self.alignment.floor[self._point]
        asked = f"x and y of point {self._point + 1} on the floor, in metres"
        text, given = QInputDialog.getText(self, "Alignment", asked, text=f"{x:g}, {y:g}")
        while given and not self.place_on_floor(text):
            again = f"Give two numbers, such as 1.5, 0, that keep the points in sequence:\n{asked}"
            text, given = QInputDialog.getText(self, "Alignment", again, text=text)

    def keyPressEvent(self, event: QKeyEvent) -> None:
        if event.key() == Qt.Key.Key_Q:
            self.close()
        elif event.key() == Qt.Key.Key_A:
            self.aligning = not self.aligning
        elif self.aligning and event.key() == Qt.Key.Key_R:
            self._saved = None
        elif self.aligning and event.key() in _NUDGES:
            self._move_cross(self._crosses()[self._point] + QPointF(*_NUDGES[event.key()]))
            self._save()

    def place_on_floor(self, text: str) -> bool:
        """Give the chosen cross other coordinates. False if they cannot be used."""
        try:
            x, y = map(float, text.replace(",", " ").split())
            self._change("floor", (x, y))
        except ValueError:
            return False
        self._save()
        return True

    def _crosses(self) -> list[QPointF]:
        return [QPointF(x * self.width(), y * self.height()) for x, y in self.alignment.picture]

    def _move_cross(self, pixel: QPointF) -> None:
        x, y = pixel.x() / self.width(), pixel.y() / self.height()
        with contextlib.suppress(ValidationError):  # it stays where the view was last possible
            self._change("picture", (clamp(x, 0.0, 1.0), clamp(y, 0.0, 1.0)))

    def _change(self, side: str, point: Point) -> None:
        data = self.alignment.model_dump(mode="json")
        data[side][self._point] = point
        self._saved = Alignment.model_validate(data)

    def _save(self) -> None:
        try:
            save_alignment(self.alignment)
        except BadInput as error:
            self.client.tell("", "error", str(error))

    def _paint_room(self, painter: QPainter) -> None:
        floor = self.room.floor
        painting.paint_outlines(
            painter, (*floor.walls, *floor.obstacles), style.pen(style.MUTED, 2)
        )
        painting.paint_spots(painter, floor, 3)
        painter.setPen(style.pen(palette.DANGER, 8, dashed=True))
        for tape in floor.tape:
            if tape.ends and frozenset(tape.ends) in self.client.closed_roads:
                painter.drawPolyline(painting.polygon(tape.points))
        for link in self.client.vehicles.values():
            if reply := painting.plan_in_use(link):
                painting.paint_plan(painter, reply.plan, 7)
                goal = footprint(link.about.geometry, reply.plan.poses[-1])
                painting.paint_outlines(painter, goal.tolist(), style.pen(LIGHT, 2, dashed=True))
        if pose_cache := self.client.pose_cache:
            painting.paint_outlines(painter, pose_cache.loose.tolist(), style.pen(palette.PROP, 3))
            for place in pose_cache.places.values():
                shade = style.MUTED if place.stale else LIGHT
                painting.paint_outlines(painter, place.outlines.tolist(), style.pen(shade, 2))

    def _paint_crosses(self, painter: QPainter) -> None:
        painter.setFont(style.font(16))
        painter.setBrush(Qt.BrushStyle.NoBrush)
        for index, (at, (x, y)) in enumerate(
            zip(self._crosses(), self.alignment.floor, strict=True)
        ):
            painter.setPen(style.pen(CHOSEN if index == self._point else LIGHT, 2))
            painter.drawEllipse(at, 14, 14)
            for arm in (QPointF(24, 0), QPointF(0, 24)):
                painter.drawLine(at - arm, at + arm)
            inwards = QPointF(30 if at.x() < self.width() / 2 else -210, -34)
            side = style.LEFT if inwards.x() > 0 else style.RIGHT
            box = QRectF(at + inwards, at + inwards + QPointF(180, 24))
            painter.drawText(box, side, f"{index + 1}:  {x:.4g}, {y:.4g} m")
        painter.setPen(style.colour(LIGHT))
        painter.setFont(style.font(14))
        painter.drawText(QRectF(0, self.height() - 46, self.width(), 42), style.CENTRE, HELP)
