"""The chosen vehicle's parameters, changed while it drives."""

from collections.abc import Callable
from concurrent.futures import Future
from functools import partial
from typing import Any

from qtpy.QtGui import QShowEvent
from qtpy.QtWidgets import (
    QCheckBox,
    QComboBox,
    QGridLayout,
    QHBoxLayout,
    QLineEdit,
    QScrollArea,
    QVBoxLayout,
    QWidget,
)

from minifleet.errors import BadInput
from minifleet.ros.operator.client import Client
from minifleet.ros.operator.tuning import Setting
from minifleet.ros.operator.vehicle_link import VehicleLink
from minifleet.ui.panel import style
from minifleet.ui.wording import Said

HINT = Said("Enter applies a value at once. It lasts until the node restarts, unless you save it.")


class TuningForm(QWidget):
    def __init__(self, client: Client) -> None:
        super().__init__()
        self.client = client
        self.link: VehicleLink | None = None
        self.nodes, self.verdict = QComboBox(), style.label(wraps=True)
        self.save = style.button("Save to the vehicle file", "Write what was changed")
        self.editors: dict[str, QLineEdit | QCheckBox] = {}
        self._settings: dict[str, Setting] = {}
        self._form = QScrollArea()
        self._form.setWidgetResizable(True)
        self.nodes.setMinimumWidth(160)
        row, layout = QHBoxLayout(), QVBoxLayout(self)
        row.addWidget(self.nodes)
        row.addWidget(self.verdict, 1)
        row.addWidget(self.save)
        layout.addLayout(row)
        layout.addWidget(self._form, 1)
        self.nodes.currentIndexChanged.connect(lambda _: self._load())
        self.save.clicked.connect(self._save)

    def attach(self, link: VehicleLink | None) -> None:
        self.link = None  # so that filling the list asks no node
        self.nodes.clear()
        self.nodes.addItems(link.about.tunable if link else ())
        self.link = link
        self.save.setEnabled(link is not None)
        self._load()

    def showEvent(self, event: QShowEvent) -> None:
        self._load()

    @property
    def _node(self) -> str:
        return f"/{self.link.name}/{self.nodes.currentText()}" if self.link else ""

    def _load(self) -> None:
        self._fill([])
        if self.link and self.isVisible():
            style.say(self.verdict, Said("Asking…", stale=True))
            self._then(self.client.tuner.read(self._node), self._fill)

    def _then(self, future: Future[Any], use: Callable[[Any], None], undo: str = "") -> None:
        """If the form still shows that node when the answer comes."""
        node = self._node

        def done(future: Future[Any]) -> None:
            if error := future.exception():
                self.client.tell(node.split("/")[1], "error", str(error))
            if node == self._node:
                self._refuse(str(error), undo) if error else use(future.result())

        future.add_done_callback(done)

    def _fill(self, settings: list[Setting]) -> None:
        self._settings, self.editors = {setting.name: setting for setting in settings}, {}
        page = QWidget()
        page.setObjectName("plain")
        grid = QGridLayout(page)
        grid.setContentsMargins(0, 0, 0, 0)
        grid.setVerticalSpacing(3)
        for row, setting in enumerate(settings):
            grid.addWidget(style.label(setting.name), row, 0)
            grid.addWidget(self._editor(setting), row, 1)
            grid.addWidget(
                style.label(" ".join(setting.description.split()), "muted", True), row, 2
            )
            self._display(setting)
        grid.setColumnStretch(2, 1)
        grid.setRowStretch(len(settings), 1)
        self._form.setWidget(page)
        style.say(self.verdict, HINT if settings else Said(""))

    def _editor(self, setting: Setting) -> QWidget:
        editor = QCheckBox() if isinstance(setting.value, bool) else QLineEdit()
        editor.setFixedWidth(130)
        entered = editor.clicked if isinstance(editor, QCheckBox) else editor.editingFinished
        entered.connect(lambda *_: self._enter(setting.name, editor))
        self.editors[setting.name] = editor
        return editor

    def _display(self, setting: Setting) -> None:
        if isinstance(editor := self.editors[setting.name], QCheckBox):
            editor.setChecked(setting.value)
        else:
            editor.setText(setting.text)
            editor.setCursorPosition(0)

    def _enter(self, name: str, editor: QLineEdit | QCheckBox) -> None:
        if self.editors.get(name) is not editor:  # it lost the focus because its page is gone
            return
        setting = self._settings[name]
        text = str(editor.isChecked()).lower() if isinstance(editor, QCheckBox) else editor.text()
        if text == setting.text:
            return
        try:
            changed = Setting(name, setting.parse(text), setting.description)
        except BadInput as error:
            self._refuse(str(error), name)
        else:
            answer = self.client.tuner.set(self._node, name, changed.value)
            self._then(answer, partial(self._applied, changed), undo=name)

    def _applied(self, setting: Setting, _: None) -> None:
        if setting.name in self._settings:
            self._settings[setting.name] = setting
            self._display(setting)
        self._report(f"{self.nodes.currentText()}.{setting.name} is now {setting.text}")

    def _refuse(self, reason: str, name: str) -> None:
        if name in self._settings:
            self._display(self._settings[name])
        style.say(self.verdict, Said(reason, "error"))

    def _report(self, text: str) -> None:
        style.say(self.verdict, Said(text, "good"))
        self.client.tell(self.link.name if self.link else "", "info", text)

    def _save(self) -> None:
        if link := self.link:
            nodes = [f"/{link.name}/{node}" for node in link.about.tunable]
            self._then(self.client.tuner.save(nodes), self._report)
