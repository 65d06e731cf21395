"""The panel with twenty vehicles, and stop-all.

Simulated, in real time. Twenty trucks shuttle between two poses as ROS nodes, all in one process.
The real widget runs in this process at 1320 x 840 pixels with the live plot open, drawn by Qt's
raster engine without a screen, so the cost of a display server is left out. Its processor time
includes the threads that receive its messages. The display node is measured over the same half
minute, with nobody listening to its RViz topics.

Stop-all is pressed on the widget ten times, with a truck and a rover at their speed limits. Times
run from the press, for the slower of the two. A vehicle is at rest once the simulated plant moves
at less than 1 mm/s; its motors only coast, with the lag of 0.1 s that the vehicle files give.
"""

import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path

import numpy as np
import psutil

from benchmarks.endurance import VEHICLES, write_scenario
from benchmarks.harness import Effort, Figure, Skipped
from minifleet.files.document import write_yaml
from minifleet.model.orders import Order
from minifleet.ros.network import ros_is_installed
from minifleet.sim.truth import TRUTH
from minifleet.stack import topics

WATCH = 30  # s
PRESSES = 10
AT_REST = 1e-3  # m/s


def pass_time(seconds: float, until: Callable[[], object] = lambda: False) -> bool:
    from qtpy.QtCore import QEventLoop, QTimer

    deadline, loop = time.monotonic() + seconds, QEventLoop()
    while time.monotonic() < deadline and not until():
        QTimer.singleShot(50, loop.quit)
        loop.exec()
    return bool(until())


@contextmanager
def panel_on(scenario: Path) -> Iterator[tuple]:
    from minifleet.ui.panel.window import Panel

    command = [sys.executable, "-m", "minifleet", "run", scenario, "--out", scenario.parent]
    quiet = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
    run = psutil.Popen([*command, "--stay", "--processes", "machine", "--no-pictures"], **quiet)
    panel = Panel()

    def ready() -> bool:
        statuses = [link.current for link in panel.client.vehicles.values()]
        return bool(statuses) and all(status and status.ready for status in statuses)

    try:
        panel.show()
        if not pass_time(300, ready):
            raise RuntimeError("the vehicles did not become ready")
        yield panel, run
    finally:
        panel.close()
        run.terminate()
        run.wait()


def redrawing(folder: Path, seconds: float) -> list[Figure]:
    with panel_on(write_scenario(folder, 600)) as (panel, run):
        display = next(p for p in run.children() if "minifleet.ros.display" in p.cmdline())

        def counters() -> np.ndarray:
            used = time.process_time(), sum(display.cpu_times()[:2])
            return np.array([time.monotonic(), panel.map.frames, *used])

        panel.tabs.setCurrentWidget(panel.plot)
        pass_time(VEHICLES / 2 + 2)  # until all have set off
        before = counters()
        pass_time(seconds)
        elapsed, *totals = counters() - before
        rate, load, idle = np.array(totals) / elapsed
        busy = sum(bool(v.current and v.current.order.do) for v in panel.client.vehicles.values())
    smooth = rate >= 19.5  # and only then does its processor time mean anything
    return [
        Figure(
            f"redraws, {busy} of {VEHICLES} driving", f"{rate:.1f} Hz", "20 Hz, rounded", smooth
        ),
        Figure(
            "the panel's processor time",
            f"{load:.0%} of a core",
            "under 50 %",
            smooth and load < 0.5,
        ),
        Figure("the display node's, unwatched", f"{idle:.1%} of a core"),
    ]


def stopping(folder: Path, presses: int) -> list[Figure]:
    from minifleet.ros.session import Session
    from minifleet.ros.subscriptions import PolledSubscription, polled_node

    write_yaml(folder / "hall.yaml", {"format": 1, "bounds": [0, 0, 100, 10]})
    vehicles = [
        {"name": name, "vehicle": name, "start": [1, y, 0]}
        for name, y in (("lego_truck", 3), ("ev3_rover", 7))
    ]
    scenario = {"format": 1, "world": "hall.yaml", "duration": 600, "vehicles": vehicles}
    write_yaml(folder / "two.yaml", scenario)
    with panel_on(folder / "two.yaml") as (panel, _), Session() as session:
        judge = polled_node(session, "judge")
        commands = [
            PolledSubscription(judge, topics.COMMAND.of(name), 1000)
            for name in panel.client.vehicles
        ]
        truths = PolledSubscription(judge, TRUTH, 1000)
        pass_time(5)  # for DDS to match the new readers and writers
        trials = [_press(panel, commands, truths) for _ in range(presses)]
        judge.destroy_node()
    told, rested, rolled = np.max(trials, axis=0)
    return [
        Figure("stop-all: every vehicle is told to stand, at worst", f"{1000 * told:.0f} ms"),
        Figure(
            "stop-all: every vehicle is at rest, at worst",
            f"{rested:.2f} s",
            "0.3 s",
            rested <= 0.3,
        ),
        Figure("stop-all: rolled after the press, at worst", f"{1000 * rolled:.0f} mm"),
    ]


def _press(panel, commands, truths) -> tuple[float, float, float]:
    links = panel.client.vehicles.values()

    def hold_the_throttle() -> None:
        for link in links:
            link.drive(link.about.geometry.max_speed, 0.0)

    panel.release.click()
    pass_time(10, lambda: not panel.client.halted)
    for link in links:
        link.give(Order(do="drive"))
    pass_time(1.5, hold_the_throttle)
    pressed = time.time()
    panel.stop.click()
    pass_time(1.5, hold_the_throttle)
    told = max(
        min(c.stamp for c in t.take() if c.stamp > pressed and not c.order) for t in commands
    )
    track = truths.take()
    times = np.array([truth.stamp for truth in track]) - pressed
    speeds = np.array([[abs(vehicle.speed) for vehicle in truth.vehicles] for truth in track])
    ahead = np.array([[vehicle.pose[:2] for vehicle in truth.vehicles] for truth in track])
    at_press = np.searchsorted(times, 0.0) - 1
    assert speeds[at_press].min() > 0.1, f"a vehicle was not driving: {speeds[at_press]}"
    rested = times[np.flatnonzero(speeds.max(axis=1) >= AT_REST)[-1] + 1]
    return told - pressed, rested, np.hypot(*(ahead[-1] - ahead[at_press]).T).max()


def measure(effort: Effort) -> list[Figure]:
    if not ros_is_installed():
        raise Skipped("it needs ROS 2")
    os.environ["QT_QPA_PLATFORM"] = "offscreen"
    from qtpy.QtWidgets import QApplication

    application = QApplication.instance() or QApplication([])
    application.setStyle("Fusion")
    with tempfile.TemporaryDirectory() as folder:
        figures = stopping(Path(folder), effort.runs(PRESSES))
        return [*redrawing(Path(folder), effort.runs(WATCH)), *figures]
