"""A run as the terminal shows it: progress on standard error, results on standard output."""

import math
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path

import typer
from rich.console import Console
from rich.progress import BarColumn, MofNCompleteColumn, Progress, TextColumn, TimeRemainingColumn

from minifleet.errors import tell
from minifleet.sim.record import OrderRecord, Record
from minifleet.sim.report import write_report
from minifleet.stack.room.director import Director

MAX_BARS = 12


@contextmanager
def progress_display() -> Iterator[Callable[[float, Director], None]]:
    """Gives a function that shows each vehicle's progress: bars, or without a terminal lines."""
    console = Console(stderr=True)
    columns = (
        TextColumn("{task.fields[name]}"),
        BarColumn(),
        TextColumn("{task.description}", markup=False),
    )
    said: dict[str, str] = {}
    with Progress(
        *columns, console=console, transient=True, disable=not console.is_terminal
    ) as bars:
        tasks = {}

        def show(now: float, director: Director) -> None:
            time = 0.0 if director.zero is None else now - director.zero
            for name, port in list(director.status.items())[:MAX_BARS]:
                status = port.latest
                text = f"{status.order.do} {status.text}".strip() if status else "starting"
                if name not in tasks:
                    tasks[name] = bars.add_task(text, total=1.0, name=name)
                bars.update(
                    tasks[name],
                    completed=status.fraction if status else 0,
                    description=f"{time:5.1f} s  {text}",
                )
                if text and said.get(name) != text and not console.is_terminal:
                    print(f"{time:6.1f} s  {name}: {text}", file=sys.stderr)
                said[name] = text

        yield show


@contextmanager
def counting_display(what: str) -> Iterator[Callable[[int, int], None]]:
    """Gives a function that shows how many are done: a bar, or a line for each tenth."""
    console, tenths = Console(stderr=True), set()
    columns = (
        TextColumn(what, markup=False),
        BarColumn(),
        MofNCompleteColumn(),
        TimeRemainingColumn(),
    )
    with Progress(
        *columns, console=console, transient=True, disable=not console.is_terminal
    ) as bar:
        task = bar.add_task(what, total=None)

        def show(done: int, total: int) -> None:
            bar.update(task, completed=done, total=total)
            if not console.is_terminal and 10 * done // total not in tenths:
                tenths.add(10 * done // total)
                print(f"{what}: {done} of {total}", file=sys.stderr)

        yield show


def conclude(record: Record, folder: Path, pictures: bool) -> None:
    """Write the run's files, print its results, and exit with its status."""
    write_report(record, folder)
    for order in record.orders:
        print(describe(order))
    if pictures:
        from minifleet.ui.drawing import save
        from minifleet.ui.run_pictures import animate_run, picture

        save(picture(record), folder / "run.png")
        animate_run(record, folder / "run.gif")
    print(f"report{' and pictures' if pictures else ''} in {folder}")
    for failure in record.failures:
        tell(failure)
    raise typer.Exit(1 if record.failures else 0)


def describe(order: OrderRecord) -> str:
    outcome = order.outcome
    took = order.ended - order.given
    line = f"{order.vehicle}: {outcome.order.do} {outcome.result} after {took:.1f} s"
    if outcome.message:
        line += f": {outcome.message}"
    if order.error:
        along, sideways, heading = order.error
        line += (
            f"; final error {abs(sideways) * 1000:.1f} mm sideways, {abs(along) * 1000:.1f} mm"
            f" along, {abs(math.degrees(heading)):.2f}°"
        )
    return line
