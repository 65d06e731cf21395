"""The last half minute of any live number."""

import math
import time
from collections import defaultdict, deque
from collections.abc import Iterable
from itertools import groupby

from qtpy.QtCore import QPointF, QRectF
from qtpy.QtGui import QPainter, QPaintEvent
from qtpy.QtWidgets import QComboBox, QHBoxLayout, QVBoxLayout, QWidget

from minifleet.ui import palette
from minifleet.ui.panel import painting, style
from minifleet.ui.panel.signals import Reading

SPAN = 30  # s
NOTHING = "nothing else"

Samples = deque[tuple[float, Reading]]


def ticks(low: float, high: float) -> list[float]:
    """A few round numbers that enclose the range."""
    rough = max(high - low, 0.02 * abs(high), 1e-3) / 4
    power = 10.0 ** math.floor(math.log10(rough))
    step = next(power * factor for factor in (1, 2, 5, 10) if power * factor >= rough)
    first = math.floor(low / step)
    return [step * n for n in range(first, max(math.ceil(high / step), first + 1) + 1)]


class Plot(QWidget):
    def __init__(self) -> None:
        super().__init__()
        self.history: dict[str, Samples] = defaultdict(deque)
        self.choices, self._chart = (QComboBox(), QComboBox()), _Chart()
        row, layout = QHBoxLayout(), QVBoxLayout(self)
        for text, box in zip(("Show", "and"), self.choices, strict=True):
            box.setMinimumWidth(160)
            row.addWidget(style.label(text, "muted"))
            row.addWidget(box)
        row.addStretch()
        layout.addLayout(row)
        layout.addWidget(self._chart, 1)
        self.reset()

    def reset(self) -> None:
        self.history.clear()
        for box in self.choices:
            box.clear()
        self.choices[1].addItem(NOTHING)

    def add(self, readings: Iterable[Reading]) -> None:
        now = time.monotonic()
        for reading in readings:
            if reading.name not in self.history:
                for box in self.choices:
                    box.addItem(reading.name)
            samples = self.history[reading.name]
            samples.append((now, reading))
            while samples[0][0] < now - SPAN:
                samples.popleft()
        if self.isVisible():
            names = dict.fromkeys(box.currentText() for box in self.choices)
            self._chart.series = [self.history[name] for name in names if name in self.history]
            self._chart.update()


class _Chart(QWidget):
    def __init__(self) -> None:
        super().__init__()
        self.series: list[Samples] = []

    def paintEvent(self, event: QPaintEvent) -> None:
        curves = [curve for samples in self.series for curve in _curves(samples)]
        values = [value for _, points in curves for _, value in points if math.isfinite(value)]
        levels = ticks(min(values, default=0.0), max(values, default=0.0))
        box = QRectF(self.rect()).adjusted(52, 20, -14, -18)

        def pixel(age: float, value: float) -> tuple[float, float]:
            share = (value - levels[0]) / (levels[-1] - levels[0])
            return box.right() - box.width() * age / SPAN, box.bottom() - box.height() * share

        with QPainter(self) as painter:
            painter.setFont(style.font(11))
            for level in levels:
                y = pixel(0, level)[1]
                painter.setPen(style.pen(style.PAPER if level else style.STALE))
                painter.drawLine(QPointF(box.left(), y), QPointF(box.right(), y))
                painter.setPen(style.colour(style.MUTED))
                painter.drawText(QRectF(0, y - 8, 46, 16), style.RIGHT, f"{level:z.4g}")
            for age in range(0, SPAN + 1, 10):
                below = QRectF(pixel(age, 0)[0] - 30, box.bottom() + 3, 60, 15)
                painter.drawText(below, style.CENTRE, f"−{age} s" if age else "now")
            painter.setRenderHint(QPainter.RenderHint.Antialiasing)
            legend = box.left()
            for index, (name, points) in enumerate(curves):
                painter.setPen(style.pen(palette.vehicle_colour(index)))
                for known, run in groupby(points, lambda point: math.isfinite(point[1])):
                    if known:
                        painter.drawPolyline(painting.polygon(pixel(*point) for point in run))
                painter.drawText(QPointF(legend, 11), name)
                legend += painter.fontMetrics().horizontalAdvance(name) + 16


def _curves(samples: Samples) -> list[tuple[str, list[tuple[float, float]]]]:
    """For each of a reading's values, its name and rows of age and value. Stale is a gap."""
    now, last = time.monotonic(), samples[-1][1]
    unit = f" ({last.unit.strip()})" if last.unit else ""
    alike = [(now - at, r) for at, r in samples if len(r.values) == len(last.values)]
    return [
        (
            last.name + (f" {index + 1}" if len(last.values) > 1 else "") + unit,
            [(age, r.values[index] if r.fresh else math.nan) for age, r in alike],
        )
        for index in range(len(last.values))
    ]
