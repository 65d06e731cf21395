"""The `minifleet` command. Each module of `commands` is one subcommand."""

import importlib
import logging
import sys
from typing import Any

import typer

from minifleet.errors import LOG, MinifleetError, tell
from minifleet.frugality import be_frugal

INTERRUPTED = 130

GROUPS = {
    "Plan, simulate and compare": {
        "plan": "Plan a drive from one pose to another.",
        "sim": "Simulate a scenario as fast as possible, without ROS.",
        "sweep": "Compare settings or controllers over many seeds, on all cores.",
        "tune": "Search a line follower's gains in simulation.",
    },
    "Drive in real time": {
        "run": "Run a scenario as ROS 2 nodes, in simulation or on the floor.",
        "gui": "Open the panel. It finds the running vehicles itself.",
        "status": "Show the running vehicles, live, until Ctrl-C.",
        "order": "Give a running vehicle an order, list its orders, or stop all.",
        "param": "Read, set and save a running vehicle's parameters.",
    },
    "Set up hardware": {
        "doctor": "Check each link to the hardware. Nothing moves.",
        "identify": "Fit a vehicle file to a test drive or a log.",
        "rig": "Simulate the lab's hardware behind its real protocols.",
        "ev3-install": "Install the agent on an EV3 brick, over ssh.",
        "decode": "Print captured packets as JSON.",
    },
    "Set up cameras": {
        "tags": "Write a scenario's tags and the chessboard as a PDF.",
        "calibrate": "Calibrate a lens from pictures of the chessboard.",
        "track": "Find the vehicles' tags in an overhead camera's pictures.",
        "camera-file": "Estimate a car's camera file from pictures of a straight lane.",
        "lanes": "Find the lane in a car's pictures.",
    },
    "Study and share results": {
        "plot": "Draw a recording: path, commands, errors and estimates.",
        "replay": "Feed a recording through the estimators again.",
        "kalman": "Print the range filter's matrices and steady state.",
        "csv": "Turn a recording into tables, or tables into a recording.",
        "upload": "Send rows to ThingSpeak. Needs THINGSPEAK_WRITE_KEY.",
        "export": "Write models and worlds for RViz and Gazebo.",
    },
}


def build_app(wanted: str | None = None) -> typer.Typer:
    """With a word, only the command of that name is imported. The others are merely listed."""
    app = typer.Typer(
        help="Plan, simulate and drive the small vehicles of a lab.",
        no_args_is_help=True,
        add_completion=False,
        pretty_exceptions_enable=False,
    )
    app.callback()(lambda: None)
    for group, summaries in GROUPS.items():
        for name, summary in summaries.items():
            command: Any = _listed
            if wanted in (None, name):
                module = f"minifleet.ui.commands.{name.replace('-', '_')}"
                command = importlib.import_module(module).command
            if isinstance(command, typer.Typer):
                app.add_typer(command, name=name, help=summary, rich_help_panel=group)
            else:
                app.command(name, help=summary, rich_help_panel=group)(command)
    return app


def _listed() -> None:
    pass


class _Warnings(logging.Handler):
    """Prints each warning once, however often its file is read."""

    def __init__(self) -> None:
        super().__init__()
        self._said: set[str] = set()

    def emit(self, record: logging.LogRecord) -> None:
        if (message := record.getMessage()) not in self._said:
            self._said.add(message)
            tell(f"warning: {message}")


def main() -> None:
    LOG.addHandler(_Warnings())
    be_frugal()
    try:
        wanted = next((word for word in sys.argv[1:] if not word.startswith("-")), "")
        build_app(wanted)(prog_name="minifleet")
    except MinifleetError as error:
        tell(str(error))
        sys.exit(error.exit_status)
    except KeyboardInterrupt:
        sys.exit(INTERRUPTED)
