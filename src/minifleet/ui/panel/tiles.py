"""Link, battery, sensors and scores, each on a tile. A stale one turns grey and says so."""

import math

from qtpy.QtCore import QRectF, Qt
from qtpy.QtGui import QPainter, QPaintEvent
from qtpy.QtWidgets import QWidget

from minifleet.ros.operator.vehicle_link import VehicleLink
from minifleet.ui import wording
from minifleet.ui.panel import style
from minifleet.ui.panel.signals import Reading
from minifleet.ui.wording import Said

WIDTH, HEIGHT, GAP = 140, 50, 6  # pixels


class Tiles(QWidget):
    def __init__(self) -> None:
        super().__init__()
        self.shown: dict[str, Said] = {}
        self._scores: set[str] = set()

    def show_vehicle(self, link: VehicleLink | None, readings: list[Reading]) -> None:
        self.shown = {}
        if link:
            self.shown = {"Link": wording.radio_link(link), "Battery": wording.battery(link)}
            self.shown["Nodes"] = _nodes(link)
            self.shown |= {r.name: Said(r.text, stale=not r.fresh) for r in readings}
            self.setToolTip("\n".join(link.troubles()))
        self._scores = {reading.name for reading in readings if reading.score}
        self.setMinimumHeight(math.ceil(len(self.shown) / self._columns()) * (HEIGHT + GAP))
        self.update()

    def paintEvent(self, event: QPaintEvent) -> None:
        columns = self._columns()
        width = (self.width() + GAP) / columns
        with QPainter(self) as painter:
            painter.setRenderHint(QPainter.RenderHint.Antialiasing)
            painter.fillRect(event.rect(), style.colour(style.CARD))
            for index, (name, said) in enumerate(self.shown.items()):
                row, column = divmod(index, columns)
                box = QRectF(column * width, row * (HEIGHT + GAP), width - GAP, HEIGHT)
                self._paint_tile(painter, box, name, said)

    def _columns(self) -> int:
        return max(1, (self.width() + GAP) // (WIDTH + GAP))

    def _paint_tile(self, painter: QPainter, box: QRectF, name: str, said: Said) -> None:
        paper = style.TINT if name in self._scores else "#f4f5f7"
        painter.setPen(style.pen(style.RULE, dashed=True) if said.stale else Qt.PenStyle.NoPen)
        painter.setBrush(style.colour(style.CARD if said.stale else paper))
        painter.drawRoundedRect(box.adjusted(0.5, 0.5, -0.5, -0.5), 6, 6)
        line = QRectF(box.left() + 9, box.top() + 5, box.width() - 14, 16)
        painter.setFont(style.font(11))
        painter.setPen(style.colour(style.STALE if said.stale else style.MUTED))
        heading = name + " (stale)" * said.stale
        cut = Qt.TextElideMode.ElideMiddle
        painter.drawText(
            line, style.LEFT, painter.fontMetrics().elidedText(heading, cut, int(line.width()))
        )
        size = 15 if len(said.text) <= 15 else 11
        painter.setFont(style.font(size, stale=said.stale))
        painter.setPen(style.colour(style.colour_of(said)))
        painter.drawText(line.adjusted(0, 17, 0, 23), style.LEFT, said.text)


def _nodes(link: VehicleLink) -> Said:
    nodes = link.about.nodes
    if link.current is None:
        return Said("unknown", stale=True)
    if silent := [node for node in nodes if node != "arbiter" and not link.health(node)]:
        return Said(f"no {silent[0]}" if len(silent) == 1 else f"{len(silent)} silent", "error")
    if troubles := link.troubles():
        return Said(f"{len(troubles)} in trouble", "warning")
    return Said(f"all {len(nodes)} alive", "good")
