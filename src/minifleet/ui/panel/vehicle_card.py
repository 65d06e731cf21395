"""The chosen vehicle: what it is doing, and all that it can be told."""

from qtpy.QtWidgets import QHBoxLayout, QProgressBar, QVBoxLayout, QWidget

from minifleet.model.orders import Order
from minifleet.ros.operator.client import Client
from minifleet.ros.operator.vehicle_link import VehicleLink, outcome_level, outcome_text
from minifleet.ui import wording
from minifleet.ui.panel import style
from minifleet.ui.panel.camera_view import CameraView
from minifleet.ui.panel.drive_pad import DrivePad
from minifleet.ui.panel.map_view import MapView
from minifleet.ui.panel.order_buttons import OrderButtons, OrderRow
from minifleet.ui.wording import Said

STEPS = 1000  # of the progress bar


class VehicleCard(QWidget):
    def __init__(self, client: Client, map_view: MapView) -> None:
        super().__init__()
        self.client, self.map = client, map_view
        self.link: VehicleLink | None = None
        self.buttons: OrderButtons | None = None
        self._made: dict[str, OrderButtons] = {}  # kept, so that what was typed stays
        self._name, self._model = style.label(role="title"), style.label(role="muted")
        self.doing, self.news = style.label(wraps=True), style.label(wraps=True)
        self.progress = QProgressBar()
        self.progress.setRange(0, STEPS)
        self.progress.setTextVisible(False)
        self.cancel = style.button("Cancel", "End the order; the vehicle stops")
        self.pad, self.camera, self._pages = DrivePad(), CameraView(), QWidget()
        self._page_layout = QVBoxLayout(self._pages)
        self._lay_out()
        self.cancel.clicked.connect(self._cancel)
        map_view.posed.connect(self._use_pose)

    def _lay_out(self) -> None:
        self.setObjectName("plain")
        names, running, layout = QHBoxLayout(), QHBoxLayout(), QVBoxLayout(self)
        names.addWidget(self._name, 1)
        names.addWidget(self._model)
        running.addWidget(self.progress, 1)
        running.addWidget(self.cancel)
        self.doing.setFont(style.font(13, bold=True))
        self.news.setMinimumHeight(50)  # three lines, so that the buttons stay where they are
        self.news.setAlignment(style.TOP)
        layout.addLayout(names)
        layout.addWidget(self.doing)
        layout.addLayout(running)
        layout.addWidget(self.news)
        layout.addWidget(style.label("ORDERS", "heading"))
        self._page_layout.setContentsMargins(0, 0, 0, 0)
        layout.addWidget(self._pages)
        layout.addStretch()
        layout.addWidget(self.camera)
        layout.addWidget(style.label("BY HAND", "heading"))
        layout.addWidget(self.pad)

    def reset(self) -> None:
        self.attach(None)
        while self._made:
            self._made.popitem()[1].deleteLater()

    def attach(self, link: VehicleLink | None) -> None:
        if self.buttons:
            self.buttons.disarm()
            self.buttons.hide()
        self.link, self.buttons = link, None
        self.pad.attach(link)
        if link and self.client.room:
            if link.name not in self._made:
                self._made[link.name] = page = OrderButtons(link.about, self.client.room)
                page.pressed.connect(self._press)
                self._page_layout.addWidget(page)
            self.buttons = self._made[link.name]
            self.buttons.show()
        self._name.setText(link.name if link else "No vehicle")
        self._model.setText(link.about.model if link else "")
        self.refresh()

    def refresh(self) -> None:
        status = self.link.current if self.link else None
        order = (self.link and self.link.waiting) or (status.order if status else Order())
        self._pages.setEnabled(status is not None)
        self.pad.setEnabled(status is not None)
        self.cancel.setEnabled(bool(order.do) or bool(self.link and not status))
        self.progress.setValue(round(STEPS * min(status.fraction, 1.0)) if status else 0)
        if self.link is None:
            doing = news = Said("")
        elif order.do:
            heard = status is not None and order is status.order
            doing = Said(wording.order_title(order))
            news = wording.condition(self.link) if heard else Said("sending…", stale=True)
        else:
            doing, news = wording.condition(self.link), self._last_outcome(self.link)
        style.say(self.doing, doing._replace(text=doing.text[:1].upper() + doing.text[1:]))
        style.say(self.news, news)

    def _last_outcome(self, link: VehicleLink) -> Said:
        if not link.outcomes:
            return Said("")
        outcome = link.outcomes[-1]
        text = outcome_text(outcome, wording.order_title(outcome.order))
        return Said(text, outcome_level(outcome), link.current is None)

    def _press(self, row: OrderRow) -> None:
        assert self.link and self.buttons  # or there would be no row to press
        self.buttons.disarm(but=row)
        if not row.needs_pose:
            self.link.give(row.order())
        self._use_pose()

    def _use_pose(self) -> None:
        """An order that needs a pose is given as soon as there are both, in either sequence."""
        if self.link and self.buttons and (row := self.buttons.armed) and self.map.pose:
            self.link.give(row.order(self.map.pose))
            self.buttons.disarm()
            self.map.pose = None
        self.refresh()

    def _cancel(self) -> None:
        if self.link:
            self.link.cancel()
