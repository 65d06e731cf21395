"""The `minifleet` command. Each module of `commands` is one subcommand."""

import importlib
import logging
import pkgutil
import sys

import typer

from minifleet.errors import LOG, MinifleetError
from minifleet.ui import commands

INTERRUPTED = 130


def build_app(wanted: str = "") -> typer.Typer:
    """With the name of a command, only that one is imported."""
    app = typer.Typer(
        help="Plan, simulate and drive the small vehicles of a lab.",
        no_args_is_help=True,
        add_completion=False,
        pretty_exceptions_enable=False,
    )
    app.callback()(lambda: None)
    modules = {m.name.replace("_", "-"): m.name for m in pkgutil.iter_modules(commands.__path__)}
    for name in [wanted] if wanted in modules else modules:
        command = importlib.import_module(f"{commands.__name__}.{modules[name]}").command
        if isinstance(command, typer.Typer):
            app.add_typer(command, name=name)
        else:
            app.command(name)(command)
    return app


class _Warnings(logging.Handler):
    """Prints each warning once, however often its file is read."""

    def __init__(self) -> None:
        super().__init__()
        self._said: set[str] = set()

    def emit(self, record: logging.LogRecord) -> None:
        if (message := record.getMessage()) not in self._said:
            self._said.add(message)
            print(f"minifleet: warning: {message}", file=sys.stderr)


def main() -> None:
    LOG.addHandler(_Warnings())
    try:
        build_app(sys.argv[1] if len(sys.argv) > 1 else "")(prog_name="minifleet")
    except MinifleetError as error:
        print(f"minifleet: {error}", file=sys.stderr)
        sys.exit(error.exit_status)
    except KeyboardInterrupt:
        sys.exit(INTERRUPTED)
