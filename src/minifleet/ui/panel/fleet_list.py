"""Every vehicle at a glance. A click, or the arrow keys, choose one."""

from qtpy.QtCore import QPointF, QRectF, Qt, Signal
from qtpy.QtGui import QKeyEvent, QMouseEvent, QPainter, QPaintEvent
from qtpy.QtWidgets import QWidget

from minifleet.ros.operator.client import Client
from minifleet.ros.operator.vehicle_link import VehicleLink
from minifleet.ui import palette, wording
from minifleet.ui.panel import style

ROW = 50  # pixels


class FleetList(QWidget):
    picked = Signal(str)

    def __init__(self, client: Client) -> None:
        super().__init__()
        self.client, self.chosen = client, ""
        self.setFocusPolicy(Qt.FocusPolicy.StrongFocus)

    def refresh(self) -> None:
        self.setMinimumHeight(ROW * len(self.client.vehicles))
        self.update()

    def mousePressEvent(self, event: QMouseEvent) -> None:
        self._pick(int(event.position().y() // ROW))

    def keyPressEvent(self, event: QKeyEvent) -> None:
        steps = {int(Qt.Key.Key_Up): -1, int(Qt.Key.Key_Down): 1}
        if self.chosen and event.key() in steps:
            self._pick(list(self.client.vehicles).index(self.chosen) + steps[event.key()])
        else:
            super().keyPressEvent(event)

    def paintEvent(self, event: QPaintEvent) -> None:
        with QPainter(self) as painter:
            painter.setRenderHint(QPainter.RenderHint.Antialiasing)
            painter.fillRect(event.rect(), style.colour(style.CARD))
            for index, link in enumerate(self.client.vehicles.values()):
                box = QRectF(0, index * ROW, self.width(), ROW - 2)
                if box.intersects(QRectF(event.rect())):
                    self._paint_row(painter, box, link, palette.vehicle_colour(index))

    def _pick(self, row: int) -> None:
        if 0 <= row < len(self.client.vehicles):
            self.picked.emit(list(self.client.vehicles)[row])

    def _paint_row(self, painter: QPainter, box: QRectF, link: VehicleLink, shade: str) -> None:
        said, status = wording.condition(link), link.current
        painter.setPen(Qt.PenStyle.NoPen)
        if link.name == self.chosen:
            painter.setBrush(style.colour(style.TINT))
            painter.drawRoundedRect(box, 6, 6)
        painter.setBrush(style.colour(style.STALE if said.stale else shade))
        painter.drawEllipse(box.topLeft() + QPointF(14, 15), 5, 5)
        upper = QRectF(26, box.top() + 6, box.width() - 34, 18)
        if status and status.order.do and status.fraction > 0:
            done = QRectF(26, box.bottom() - 6, upper.width() * min(status.fraction, 1.0), 3)
            painter.drawRoundedRect(done, 1.5, 1.5)
        name = wording.Said(link.name, stale=said.stale)
        _write(painter, upper.adjusted(0, 0, -30, 0), name, 13, bold=True)
        _write(painter, upper.translated(0, 17), said, 12)
        _paint_battery(painter, QRectF(upper.right() - 22, upper.top() + 4, 20, 10), link)


def _write(
    painter: QPainter, box: QRectF, said: wording.Said, size: int, bold: bool = False
) -> None:
    painter.setFont(style.font(size, bold, said.stale))
    painter.setPen(style.colour(style.colour_of(said)))
    text = painter.fontMetrics().elidedText(
        said.text, Qt.TextElideMode.ElideRight, int(box.width())
    )
    painter.drawText(box, style.LEFT, text)


def _paint_battery(painter: QPainter, box: QRectF, link: VehicleLink) -> None:
    if "battery" not in (figures := link.figures("driver")):
        return
    said = wording.battery(link)
    shade = style.MUTED if said.level == "info" and not said.stale else style.colour_of(said)
    painter.setPen(style.pen(shade))
    painter.setBrush(Qt.BrushStyle.NoBrush)
    painter.drawRoundedRect(box, 2, 2)
    painter.fillRect(QRectF(box.right(), box.top() + 3, 2, 4), style.colour(shade))
    filled = box.adjusted(2, 2, -2, -2)
    filled.setWidth(filled.width() * link.about.battery.charge(figures["battery"]))
    painter.fillRect(filled, style.colour(shade))
