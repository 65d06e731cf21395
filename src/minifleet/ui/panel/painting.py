"""The room on a QPainter whose transform takes metres to pixels. Map and projector share it."""

import math
from collections.abc import Iterable, Sequence
from itertools import groupby, pairwise

from qtpy.QtCore import QPointF, QRectF, Qt
from qtpy.QtGui import QPainter, QPainterPath, QPen, QPolygonF

from minifleet.model.arrays import Floats
from minifleet.model.navigation import PlanReply
from minifleet.model.plan import Plan
from minifleet.ros.operator.vehicle_link import VehicleLink
from minifleet.ros.room import Floor
from minifleet.ui import palette
from minifleet.ui.panel import style

Points = Iterable[Sequence[float]]


def polygon(points: Points) -> QPolygonF:
    return QPolygonF([QPointF(x, y) for x, y in points])


def plan_in_use(link: VehicleLink) -> PlanReply | None:
    """The last plan, unless it was made for an earlier order."""
    status, reply = link.current, link.plan.latest
    if not (status and status.order.do and reply) or reply.error:
        return None
    return reply if reply.stamp >= status.order.stamp else None


def paint_floor(painter: QPainter, floor: Floor, closed: frozenset[frozenset[str]]) -> None:
    _fill(painter, floor.paint, palette.MARKING)
    painter.setBrush(Qt.BrushStyle.NoBrush)
    metre = abs(painter.transform().m11())
    for tape in floor.tape:
        shut = tape.ends is not None and frozenset(tape.ends) in closed
        width = max(2.0, tape.width * metre)
        painter.setPen(style.pen(palette.DANGER if shut else style.MUTED, width, dashed=shut))
        painter.drawPolyline(polygon(tape.points))
    painter.setPen(style.pen(palette.SPOT, dashed=True))
    painter.drawPolyline(polygon(floor.aisle))
    paint_spots(painter, floor)
    _fill(painter, floor.obstacles, palette.OBSTACLE)
    paint_outlines(painter, floor.walls, style.pen(palette.OBSTACLE, 2))
    for spot in floor.spots:
        upright = (math.degrees(spot.pose[2]) + 89) % 180 - 89
        paint_text(painter, spot.pose[:2], spot.name, style.LEVELS["good"], turned=upright)
    for name, place in floor.nodes.items():
        paint_badge(painter, place, name, style.INK, style.CARD, edge=style.MUTED)


def paint_spots(painter: QPainter, floor: Floor, pixels: float = 1.0) -> None:
    painter.setPen(style.pen(palette.SPOT, pixels))
    painter.setBrush(style.colour(palette.SPOT, 0.12))
    for spot in floor.spots:
        painter.drawPolygon(polygon(spot.corners.tolist()))


def paint_outlines(painter: QPainter, outlines: Iterable[Points], pen: QPen) -> None:
    painter.setPen(pen)
    painter.setBrush(Qt.BrushStyle.NoBrush)
    for corners in outlines:
        painter.drawPolygon(polygon(corners))


def paint_loose(painter: QPainter, outlines: Floats) -> None:
    _fill(painter, outlines.tolist(), palette.PROP)


def paint_plan(painter: QPainter, plan: Plan, pixels: float, opacity: float = 1.0) -> None:
    """The rearmost axle's path: blue forwards, orange in reverse."""
    points, first = plan.poses[:, :2].tolist(), 0
    for direction, leg in groupby(plan.direction[:-1].tolist()):
        last = first + len(list(leg))
        shade = palette.FORWARD if direction > 0 else palette.REVERSE
        painter.setPen(style.pen(shade, pixels, opacity))
        painter.drawPolyline(polygon(points[first : last + 1]))
        first = last


def paint_vehicle(painter: QPainter, outlines: Floats, shade: str, ghost: bool = False) -> None:
    """Each body, and an arrowhead on the tractor."""
    painter.setPen(style.pen(shade, dashed=ghost))
    painter.setBrush(style.colour(shade, 0.08 if ghost else 0.5))
    bodies = outlines.tolist()
    for ahead, behind in pairwise(bodies):  # the drawbars
        painter.drawLine(_between(ahead[1], ahead[2]), _between(behind[0], behind[3]))
    for corners in bodies:
        painter.drawConvexPolygon(polygon(corners))
    left, tail, _, right = (QPointF(x, y) for x, y in bodies[0])
    back = (tail - left) * 0.4
    painter.setPen(Qt.PenStyle.NoPen)
    painter.setBrush(style.colour(shade, 0.4 if ghost else 1.0))
    painter.drawConvexPolygon(QPolygonF([(left + right) * 0.5, left + back, right + back]))


def paint_text(
    painter: QPainter, at: Sequence[float], text: str, shade: str, turned: float = 0.0
) -> None:
    _move_to(painter, at)
    painter.rotate(-turned)
    painter.setPen(style.colour(shade))
    painter.drawText(QRectF(-100, -10, 200, 20), style.CENTRE, text)
    painter.restore()


def paint_badge(
    painter: QPainter,
    at: Sequence[float],
    text: str,
    ink: str,
    paper: str,
    edge: str,
    raised: float = 0.0,
) -> None:
    _move_to(painter, at)
    width = max(18, painter.fontMetrics().horizontalAdvance(text) + (10 if len(text) > 2 else 4))
    box = QRectF(-width / 2, -9 - raised, width, 18)
    painter.setPen(style.pen(edge))
    painter.setBrush(style.colour(paper))
    painter.drawRoundedRect(box, 9, 9)
    painter.setPen(style.colour(ink))
    painter.drawText(box, style.CENTRE, text)
    painter.restore()


def _between(one: Sequence[float], other: Sequence[float]) -> QPointF:
    return QPointF((one[0] + other[0]) / 2, (one[1] + other[1]) / 2)


def _move_to(painter: QPainter, at: Sequence[float]) -> None:
    """Count in pixels from this point of the floor, until `restore`."""
    pixel = painter.transform().map(QPointF(at[0], at[1]))
    painter.save()
    painter.resetTransform()
    painter.translate(pixel)


def _fill(painter: QPainter, polygons: Iterable[Points], shade: str) -> None:
    """As one path, so that the cells of a grid leave no seams."""
    path = QPainterPath()
    path.setFillRule(Qt.FillRule.WindingFill)
    for corners in map(list, polygons):
        sides = zip(corners, [*corners[1:], corners[0]], strict=True)
        clockwise = sum(a[0] * b[1] - a[1] * b[0] for a, b in sides) < 0
        path.addPolygon(polygon(corners[::-1] if clockwise else corners))
    painter.fillPath(path, style.colour(shade))
