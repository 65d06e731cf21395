"""The live map, and what the mouse does on it."""

import math
from collections import defaultdict
from enum import Enum

import shapely
from qtpy.QtCore import QPointF, QRectF, Qt, Signal
from qtpy.QtGui import (
    QMouseEvent,
    QPainter,
    QPaintEvent,
    QPixmap,
    QPolygonF,
    QTransform,
    QWheelEvent,
)
from qtpy.QtWidgets import QWidget

from minifleet.model.footprint import footprint
from minifleet.model.kinematics import clamp
from minifleet.model.navigation import PlanReply
from minifleet.ros.operator.client import Client
from minifleet.ros.pose_cache import Place
from minifleet.ros.room import Room
from minifleet.ui import palette
from minifleet.ui.panel import painting, style

MARGIN = 24  # pixels around the room
DRAG = 8  # pixels; less is a click
REACH = 14  # pixels within which a click hits
TRAIL_POINTS = 300
TRAIL_STEP = 0.2  # vehicle widths
NAMED = 8  # with more vehicles than this, only the chosen one has its name on the map
WAITING = "Looking for vehicles…\n\nStart some, for instance with\nminifleet run loading_bay --stay"


class Tool(Enum):
    POSE = "Drag gives a pose, right-drag pans, the wheel zooms."
    ROAD = "Click a road to close it, and again to open it."
    OBSTACLE = "Click to drop an obstacle there."


class MapView(QWidget):
    posed = Signal()
    picked = Signal(str)

    def __init__(self, client: Client) -> None:
        super().__init__()
        self.client, self.tool, self.chosen = client, Tool.POSE, ""
        self.pose: tuple[float, float, float] | None = None
        self.frames = 0  # painted so far
        self._zoom, self._shift = 1.0, QPointF()
        self._pressed: QPointF | None = None
        self._panning = False
        self._trails: dict[str, QPolygonF] = defaultdict(QPolygonF)
        self._backdrop, self._backdrop_shows = QPixmap(), object()
        self.setMinimumSize(320, 220)
        self.setCursor(Qt.CursorShape.CrossCursor)
        self.setAttribute(Qt.WidgetAttribute.WA_OpaquePaintEvent)
        self.setContextMenuPolicy(Qt.ContextMenuPolicy.PreventContextMenu)

    def reset(self) -> None:
        self.pose = None
        self._trails.clear()
        self.fit()

    def fit(self) -> None:
        self._zoom, self._shift = 1.0, QPointF()

    def refresh(self) -> None:
        for name, place in self._places().items():
            trail, point = self._trails[name], QPointF(*place.outlines[-1].mean(axis=0).tolist())
            step = TRAIL_STEP * self.client.vehicles[name].about.geometry.body.width
            if trail.isEmpty() or (point - trail.at(trail.size() - 1)).manhattanLength() > step:
                trail.append(point)
                trail.remove(0, max(0, trail.size() - TRAIL_POINTS))
        self.update()

    def to_pixels(self) -> QTransform:
        left, bottom, right, top = self.client.room.floor.extent if self.client.room else (0,) * 4
        across, up = self.width() - 2 * MARGIN, self.height() - 2 * MARGIN
        scale = self._zoom * min(across / max(right - left, 0.5), up / max(top - bottom, 0.5))
        middle = QRectF(self.rect()).center() + self._shift
        transform = QTransform().translate(middle.x(), middle.y()).scale(scale, -scale)
        return transform.translate(-(left + right) / 2, -(bottom + top) / 2)

    def paintEvent(self, event: QPaintEvent) -> None:
        self.frames += 1
        with QPainter(self) as painter:
            if self.client.room is None:
                painter.fillRect(self.rect(), style.colour(palette.FLOOR))
                painter.setPen(style.colour(style.MUTED))
                painter.setFont(style.font(16))
                painter.drawText(self.rect(), style.CENTRE, WAITING)
                return
            painter.drawPixmap(0, 0, self._fresh_backdrop(self.client.room))
            self._prepare(painter)
            self._paint_movers(painter)

    def mousePressEvent(self, event: QMouseEvent) -> None:
        self._pressed = QPointF(event.position())
        self._panning = event.button() != Qt.MouseButton.LeftButton

    def mouseMoveEvent(self, event: QMouseEvent) -> None:
        if self._pressed is None:
            return
        here = QPointF(event.position())
        moved = here - self._pressed
        if self._panning:
            self._shift, self._pressed = self._shift + moved, here
        elif self.tool is Tool.POSE and moved.manhattanLength() >= DRAG:
            self.pose = (*self._on_floor(self._pressed), math.atan2(-moved.y(), moved.x()))

    def mouseReleaseEvent(self, event: QMouseEvent) -> None:
        self.mouseMoveEvent(event)
        pressed, self._pressed = self._pressed, None
        if pressed is None or self._panning or not self.client.room:
            return
        if (QPointF(event.position()) - pressed).manhattanLength() < DRAG:
            self._click(self.client.room, *self._on_floor(pressed))
        elif self.tool is Tool.POSE:
            self.posed.emit()

    def wheelEvent(self, event: QWheelEvent) -> None:
        zoom = clamp(self._zoom * 1.0015 ** event.angleDelta().y(), 0.5, 50.0)
        pointer = QPointF(event.position()) - QRectF(self.rect()).center()
        self._shift = pointer + (self._shift - pointer) * (zoom / self._zoom)
        self._zoom = zoom

    def _places(self) -> dict[str, Place]:
        return self.client.pose_cache.places if self.client.pose_cache else {}

    def _on_floor(self, pixel: QPointF) -> tuple[float, float]:
        point = self.to_pixels().inverted()[0].map(pixel)
        return point.x(), point.y()

    def _click(self, room: Room, x: float, y: float) -> None:
        near = shapely.Point(x, y).buffer(REACH / self.to_pixels().m11())
        if self.tool is Tool.OBSTACLE:
            self.client.drop_obstacle(x, y)
        elif self.tool is Tool.ROAD:
            roads = {t.ends: shapely.LineString(t.points) for t in room.floor.tape if t.ends}
            ends = min(roads, key=lambda ends: roads[ends].distance(near.centroid))
            if roads[ends].intersects(near):
                self.client.close_road(*ends, frozenset(ends) not in self.client.closed_roads)
        else:
            self.pose = None
            for name, place in self._places().items():
                if shapely.intersects(shapely.polygons(place.outlines), near).any():
                    self.picked.emit(name)

    def _prepare(self, painter: QPainter) -> None:
        painter.setRenderHint(QPainter.RenderHint.Antialiasing)
        painter.setFont(style.font(11))
        painter.setTransform(self.to_pixels())

    def _fresh_backdrop(self, room: Room) -> QPixmap:
        """All that seldom changes, because wide smooth lines are slow to draw."""
        links, ratio = self.client.vehicles.items(), self.devicePixelRatioF()
        plans = {name: reply for name, link in links if (reply := painting.plan_in_use(link))}
        view = self.size(), ratio, self.to_pixels()
        shows = room.started, view, plans, self.chosen, self.client.closed_roads
        if shows != self._backdrop_shows:
            self._backdrop, self._backdrop_shows = QPixmap(self.size() * ratio), shows
            self._backdrop.setDevicePixelRatio(ratio)
            self._backdrop.fill(style.colour(palette.FLOOR))
            with QPainter(self._backdrop) as painter:
                self._prepare(painter)
                painting.paint_floor(painter, room.floor, self.client.closed_roads)
                self._paint_plans(painter, plans)
                self._paint_scale(painter, with_legend=bool(plans))
        return self._backdrop

    def _paint_plans(self, painter: QPainter, plans: dict[str, PlanReply]) -> None:
        for name, reply in plans.items():
            if name == self.chosen:
                painting.paint_plan(painter, reply.plan, 2.5)
                self._paint_ghost(painter, reply.plan.poses[-1].tolist())
            else:
                painting.paint_plan(painter, reply.plan, 1.0, 0.6)

    def _paint_scale(self, painter: QPainter, with_legend: bool) -> None:
        metre = painter.transform().m11()
        length = 10.0 ** math.floor(math.log10(200 / metre))
        painter.resetTransform()
        painter.translate(10, self.height() - 6)
        painter.setPen(style.pen(style.MUTED))
        end = length * metre
        painter.drawPolyline(painting.polygon([(0, -4), (0, 0), (end, 0), (end, -4)]))
        painter.drawText(QPointF(end + 6, 0), f"{length:g} m")
        legend = (("plan forwards", palette.FORWARD), ("in reverse", palette.REVERSE))
        for index, (text, shade) in enumerate(legend if with_legend else ()):
            left = self.width() - 210 + 112 * index
            painter.fillRect(QRectF(left, -5, 16, 3), style.colour(shade))
            painter.drawText(QPointF(left + 21, 0), text)

    def _paint_ghost(self, painter: QPainter, pose: list[float]) -> None:
        outlines = footprint(self.client.vehicles[self.chosen].about.geometry, pose)
        painting.paint_vehicle(painter, outlines, self._shades()[self.chosen], ghost=True)

    def _shades(self) -> dict[str, str]:
        return {name: palette.vehicle_colour(n) for n, name in enumerate(self.client.vehicles)}

    def _paint_movers(self, painter: QPainter) -> None:
        shades, places = self._shades(), self._places()
        for name, trail in self._trails.items():
            painter.setPen(style.pen(shades[name], opacity=0.8 if name == self.chosen else 0.35))
            painter.drawPolyline(trail)
        if self.client.pose_cache:
            painting.paint_loose(painter, self.client.pose_cache.loose)
        for name, place in places.items():
            shade = style.STALE if place.stale else shades[name]
            painting.paint_vehicle(painter, place.outlines, shade, ghost=place.stale)
        for name, place in places.items():
            if name == self.chosen or len(places) <= NAMED:
                self._paint_name(painter, name, place, shades[name])
        if self.pose and self.chosen:
            self._paint_ghost(painter, list(self.pose))
            x, y, heading = self.pose
            text = f"{x:.2f}, {y:.2f}, {math.degrees(heading):.0f}°"
            painting.paint_badge(painter, (x, y), text, style.INK, style.CARD, style.RULE, -26)

    def _paint_name(self, painter: QPainter, name: str, place: Place, shade: str) -> None:
        # Off the tractor's end of the vehicle, so that it hides nothing that it reverses into.
        x, y = place.outlines[..., 0], place.outlines[..., 1]
        below = bool(y[0, 1] - y[0, 0] > abs(x[0, 1] - x[0, 0]) / 2)
        at = float(x[0].mean()), float(y.min() if below else y.max())
        text, shade = (f"{name}, unseen", style.MUTED) if place.stale else (name, shade)
        ink, paper = (style.CARD, shade) if name == self.chosen else (shade, style.CARD)
        painting.paint_badge(painter, at, text, ink, paper, shade, raised=-13 if below else 13)
