import os
import signal
import subprocess
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Annotated

import typer

from minifleet.errors import BadInput
from minifleet.frugality import end_with_parent
from minifleet.ros.launch.programs import has_screen
from minifleet.ros.network import require_ros


def command(with_parent: Annotated[bool, typer.Option(hidden=True)] = False) -> None:
    require_ros()
    _require_screen()
    if with_parent:
        end_with_parent()
    try:
        from qtpy.QtWidgets import QApplication
    except ImportError as error:
        raise BadInput(f"cannot load Qt: {error}; install libegl1 and libxcb-cursor0") from None
    from minifleet.ui.panel.window import Panel

    application = QApplication(["minifleet"])
    application.setStyle("Fusion")
    panel = Panel()
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, lambda *_: application.exit())
    panel.show()
    application.exec()
    panel.shut_down()


@contextmanager
def panel_beside(watch: Callable[..., None]) -> Iterator[Callable[..., None]]:
    """The panel in a process of its own. Gives `watch`, made to end the run when it closes."""
    _require_screen()
    panel = subprocess.Popen([sys.executable, "-m", "minifleet", "gui", "--with-parent"])

    def watch_both(*arguments: object) -> None:
        watch(*arguments)
        if panel.poll() is not None:
            signal.raise_signal(signal.SIGINT)

    try:
        yield watch_both
    finally:
        panel.terminate()
        panel.wait()


def _require_screen() -> None:
    if not (has_screen() or os.environ.get("QT_QPA_PLATFORM")):
        raise BadInput(
            "there is no screen to open the panel on; connect with `ssh -X`, or use"
            " `minifleet status` and `minifleet order`"
        )
