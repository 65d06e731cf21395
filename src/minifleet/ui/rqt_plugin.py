"""The panel as a plugin of rqt."""

import os
from typing import Any

from python_qt_binding import QT_BINDING
from rqt_gui_py.plugin import Plugin

# One process can hold only one Qt, and rqt has chosen it.
os.environ["QT_API"] = {"pyqt": "pyqt5", "pyside": "pyside2"}.get(QT_BINDING, QT_BINDING)


class PanelPlugin(Plugin):  # type: ignore[misc]
    def __init__(self, context: Any) -> None:
        from minifleet.ui.panel.window import Panel

        super().__init__(context)
        self.setObjectName("minifleet")
        self.panel = Panel()
        context.add_widget(self.panel)

    def shutdown_plugin(self) -> None:
        self.panel.shut_down()
