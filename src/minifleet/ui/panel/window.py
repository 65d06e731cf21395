"""The panel itself."""

import html
import time

from qtpy.QtCore import Qt, QTimer
from qtpy.QtGui import QCloseEvent, QKeySequence
from qtpy.QtWidgets import (  # type: ignore[attr-defined]  # QShortcut moved in Qt 6
    QFrame,
    QHBoxLayout,
    QPlainTextEdit,
    QScrollArea,
    QShortcut,
    QSplitter,
    QTabWidget,
    QVBoxLayout,
    QWidget,
)

from minifleet.ros.operator.client import Client, LogLine
from minifleet.ros.room import Room
from minifleet.stack.scenario import Backend
from minifleet.ui.panel import style
from minifleet.ui.panel.fleet_list import FleetList
from minifleet.ui.panel.map_view import MapView, Tool
from minifleet.ui.panel.plot import Plot
from minifleet.ui.panel.projector import Projector
from minifleet.ui.panel.signals import Signals
from minifleet.ui.panel.tiles import Tiles
from minifleet.ui.panel.tuning_form import TuningForm
from minifleet.ui.panel.vehicle_card import VehicleCard
from minifleet.ui.wording import Said

FRAME = 50  # ms
TEXT_FRAMES = 4  # words and numbers change only every so many frames, so that one can read them
STOP_KEYS = ("Space", "Esc")  # a text field takes Space for itself, but never Esc
LOG_LINES = 2000
_BACKENDS = {Backend.SIM: "simulated", Backend.GAZEBO: "in Gazebo", Backend.HARDWARE: "on hardware"}


class Panel(QFrame):
    def __init__(self) -> None:
        super().__init__()
        self.client = client = Client()
        self.map, self.fleet = MapView(client), FleetList(client)
        self.card, self.tuning = VehicleCard(client, self.map), TuningForm(client)
        self.tiles, self.plot = Tiles(), Plot()
        self.log, self.tabs = QPlainTextEdit(), QTabWidget()
        self.stop = style.button("", "Stops every vehicle, until it is released", "stop")
        self.release = style.button("Release", "Vehicles stand until their next order", "release")
        self.tools = {
            Tool.ROAD: style.button("Close a road", checkable=True),
            Tool.OBSTACLE: style.button("Drop an obstacle", checkable=True),
        }
        self.project = style.button("Projector", "Show the plans full screen, aligned to the floor")
        self.projector: Projector | None = None
        self._heading, self._summary = style.label("minifleet", "title"), style.label(role="muted")
        self._hint = style.label(wraps=True)
        self._room: Room | None = None
        self._signals: Signals | None = None
        self._frame = 0
        self._timer = QTimer(self)
        self._lay_out()
        self._connect()
        self._enter(None)
        self._refresh_words()

    def choose(self, name: str) -> None:
        """The vehicle that the orders, the keyboard and the tabs are about."""
        link = self.client.vehicles.get(name)
        if link and link is self.card.link:
            return
        if self.card.link:
            self.card.link.drop_details()
        self.map.chosen = self.fleet.chosen = name
        self._signals = Signals(self.client, link) if link else None
        self.card.attach(link)
        self.tuning.attach(link)
        self.plot.reset()
        self.fleet.refresh()

    def stop_all(self, engaged: bool = True) -> None:
        self.client.stop_all(engaged)
        self.card.pad.let_go()
        self._refresh_words()

    def shut_down(self) -> None:
        if self._timer.isActive():
            self._timer.stop()
            self.card.attach(None)
            self.tuning.attach(None)
            if self.projector:
                self.projector.close()
            self.client.close()

    def closeEvent(self, event: QCloseEvent) -> None:
        self.shut_down()

    def _connect(self) -> None:
        self.stop.pressed.connect(self.stop_all)  # sooner than `clicked`
        self.release.clicked.connect(lambda: self.stop_all(False))
        for key in STOP_KEYS:
            shortcut = QShortcut(QKeySequence(key), self)
            shortcut.setContext(Qt.ShortcutContext.ApplicationShortcut)
            shortcut.activated.connect(self.stop_all)
            shortcut.activatedAmbiguously.connect(self.stop_all)
        for tool, button in self.tools.items():
            button.clicked.connect(
                lambda _=False, t=tool, b=button: self._take_up(t, b.isChecked())
            )
        self.map.picked.connect(self.choose)
        self.fleet.picked.connect(self.choose)
        self.project.clicked.connect(self._open_projector)
        self._timer.setTimerType(Qt.TimerType.PreciseTimer)
        self._timer.timeout.connect(self._refresh)
        self._timer.start(FRAME)

    def _refresh(self) -> None:
        self.client.update()
        if self.client.room is not self._room:
            self._enter(self.client.room)
        self.card.pad.refresh()
        self.map.refresh()
        self.card.camera.show_vehicle(self.card.link)
        if self.projector and self.projector.isVisible():
            self.projector.update()
        self._frame += 1
        if self._frame % 2 == 0:
            readings = self._signals.read() if self._signals else []
            self.plot.add(readings)
            if self._frame % TEXT_FRAMES == 0:
                self.tiles.show_vehicle(self.card.link, readings)
                self._refresh_words()

    def _refresh_words(self) -> None:
        halted = self.client.halted
        if self.stop.property("held") != halted:
            self.stop.setProperty("held", halted)
            self.stop.style().polish(self.stop)
            self.release.setVisible(halted)
        unsure = len(self.client.unconfirmed())
        held = f"HELD, {unsure} unconfirmed" if unsure else "ALL HELD"
        self.stop.setText(held if halted else "STOP ALL   (Space)")
        if room := self._room:
            online = sum(link.current is not None for link in self.client.vehicles.values())
            count = f"{online} of {len(room.vehicles)} online"
            self._summary.setText(f"{_BACKENDS[room.backend]}  ·  {count}")
        armed = self.card.buttons and self.card.buttons.armed
        if armed:
            self._take_up(Tool.POSE)
        ask = Said("Drag on the map: from where the rear axle goes, the way to face.", "warning")
        style.say(self._hint, ask if armed else Said(self.map.tool.value if room else ""))
        self.fleet.refresh()
        self.card.refresh()
        while self.client.log:
            self.log.appendHtml(_as_html(self.client.log.popleft()))

    def _enter(self, room: Room | None) -> None:
        self._room = room
        self.choose("")
        self.card.reset()
        self.map.reset()
        self._take_up(Tool.POSE)
        self._heading.setText(room.name if room else "minifleet")
        self.tools[Tool.ROAD].setVisible(
            bool(room and "road_office" in room.nodes and room.floor.nodes)
        )
        self.tools[Tool.OBSTACLE].setVisible(bool(room and room.backend is Backend.SIM))
        self.project.setEnabled(room is not None)
        if self.projector and room:
            self.projector.room = room
        self.choose(next(iter(self.client.vehicles), ""))

    def _take_up(self, tool: Tool, taken: bool = True) -> None:
        self.map.tool = tool if taken else Tool.POSE
        if self.card.buttons and self.map.tool is not Tool.POSE:
            self.card.buttons.disarm()
        for other, button in self.tools.items():
            button.setChecked(other is self.map.tool)

    def _open_projector(self) -> None:
        if self._room:
            self.projector = self.projector or Projector(self.client, self._room, self)
            self.projector.open(beside=self)

    def _lay_out(self) -> None:
        self.setObjectName("panel")
        self.setWindowTitle("minifleet")
        self.setPalette(style.light_palette())
        self.setStyleSheet(style.SHEET)
        self.resize(1320, 840)
        self.log.setReadOnly(True)
        self.log.setMaximumBlockCount(LOG_LINES)
        pages = _scrolling(self.tiles, 6), self.plot, self.tuning, self.log
        for page, name in zip(pages, ("State", "Plot", "Tuning", "Log"), strict=True):
            self.tabs.addTab(page, name)
        middle = QSplitter(Qt.Orientation.Vertical)
        middle.addWidget(self._map_card())
        middle.addWidget(self.tabs)
        middle.setStretchFactor(0, 1)
        middle.setSizes([530, 225])
        body, layout = QHBoxLayout(), QVBoxLayout(self)
        body.addWidget(_card(_scrolling(self.fleet, 2), width=210))
        body.addWidget(middle, 1)
        body.addWidget(_card(_scrolling(self.card, 0), width=330))
        layout.addLayout(self._top_row())
        layout.addLayout(body, 1)

    def _top_row(self) -> QHBoxLayout:
        row = QHBoxLayout()
        row.addSpacing(4)
        row.addWidget(self._heading)
        row.addSpacing(8)
        row.addWidget(self._summary, 1)
        for button, width in ((self.release, 150), (self.stop, 330)):
            button.setFixedSize(width, 58)
            button.setFocusPolicy(Qt.FocusPolicy.NoFocus)  # so that no key ever releases
            row.addWidget(button)
        return row

    def _map_card(self) -> QFrame:
        fit = style.button("Fit", "Show the whole room")
        fit.clicked.connect(self.map.fit)
        page, row = QWidget(), QHBoxLayout()
        row.addWidget(self._hint, 1)
        for button in (*self.tools.values(), fit, self.project):
            row.addWidget(button)
        layout = QVBoxLayout(page)
        layout.setContentsMargins(4, 4, 4, 4)
        layout.addLayout(row)
        layout.addWidget(self.map, 1)
        return _card(page)


def _card(content: QWidget, width: int = 0) -> QFrame:
    card = QFrame()
    card.setObjectName("card")
    if width:
        card.setFixedWidth(width)
    layout = QVBoxLayout(card)
    layout.setContentsMargins(4, 4, 4, 4)
    layout.addWidget(content)
    return card


def _scrolling(content: QWidget, margin: int) -> QScrollArea:
    area = QScrollArea()
    area.setWidgetResizable(True)
    area.setViewportMargins(margin, margin, margin, margin)
    area.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
    area.setWidget(content)
    return area


def _as_html(line: LogLine) -> str:
    clock = time.strftime("%H:%M:%S", time.localtime(line.time))
    return (
        f'<span style="color:{style.MUTED}">{clock}</span>&nbsp; <b>{html.escape(line.who)}</b>'
        f' <span style="color:{style.LEVELS[line.level]}">{html.escape(line.text)}</span>'
    )
