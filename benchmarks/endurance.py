"""Twenty vehicles as ROS nodes.

Simulated, in real time. Twenty trucks shuttle between two poses for ten minutes, forwards and in
reverse, planning each drive. They set off half a second apart. Each truck's six nodes have a
process of their own (`--processes vehicle`). In a second, shorter run all nodes share one process.

A control cycle is a step of an observer, path follower, arbiter or driver. It is late if it begins
more than 1.5 of its periods after the one before. Memory is the proportional set size of all the
processes together, so that shared libraries count once. It is flat if its last tenth is at most 5 %
above its second fifth. A virtual machine's cycles are also late when its host takes the cores away,
so the share of time stolen is given too.
"""

import json
import math
import subprocess
import sys
import tempfile
import time
from dataclasses import replace
from pathlib import Path

import numpy as np
import psutil

from benchmarks.harness import Effort, Figure, Skipped
from benchmarks.traffic import rows_of_trucks
from minifleet.files.document import write_yaml
from minifleet.ros.network import ros_is_installed

VEHICLES = 20
DURATION = 600  # s
ROUND_TRIP = 30  # s at the least
CONTROL_NODES = ("observer", "path_follower", "arbiter", "driver")


def write_scenario(folder: Path, duration: float) -> Path:
    rows = rows_of_trucks(VEHICLES)
    events = [
        {"at": index / 2, "vehicle": member.name, "do": "go_to", "pose": list(pose), "wait": True}
        for index, (member, away) in enumerate(zip(rows.members, rows.events, strict=True))
        for pose in (away.pose, member.start) * math.ceil(duration / ROUND_TRIP)
    ]
    vehicles = [
        {"name": m.name, "vehicle": "lego_truck", "start": list(m.start)} for m in rows.members
    ]
    write_yaml(folder / "floor.yaml", {"format": 1, "bounds": list(rows.world.extent)})
    scenario = {"world": "floor.yaml", "duration": duration, "vehicles": vehicles, "events": events}
    write_yaml(folder / "shuttle.yaml", {"format": 1, **scenario})
    return folder / "shuttle.yaml"


def usage(runner: psutil.Process) -> tuple[float, float, float]:
    """The time, the gigabytes in use, and the processor seconds used so far."""
    family = [runner, *runner.children()]
    memory = sum(process.memory_full_info().pss for process in family) / 1e9
    return time.monotonic(), memory, sum(sum(process.cpu_times()[:2]) for process in family)


def endure(grouping: str, duration: int) -> list[Figure]:
    samples, before = [], psutil.cpu_times()
    with tempfile.TemporaryDirectory() as folder:
        command = [sys.executable, "-m", "minifleet", "run", write_scenario(Path(folder), duration)]
        options = ["--processes", grouping, "--out", folder, "--no-pictures"]
        run = psutil.Popen(
            [*command, *options], stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL
        )
        while run.poll() is None:
            try:
                samples.append((*usage(run), len(run.children())))
            except psutil.Error:
                break
            time.sleep(duration / 40)
        run.wait()
        report = json.loads((Path(folder) / "report.json").read_text())

    spent = np.subtract(psutil.cpu_times(), before)
    stolen = spent[before._fields.index("steal")] / spent.sum()
    running = np.array([sample for sample in samples if sample[3] == max(s[3] for s in samples)])
    times, memory, processor, _ = running[running[:, 0] > running[-1, 0] - 0.95 * duration].T
    early, final = memory[len(memory) // 5 : 2 * len(memory) // 5], memory[-len(memory) // 10 :]
    cycles = [v["cycles"][node] for v in report["vehicles"].values() for node in CONTROL_NODES]
    on_time = 1 - sum(c["late"] for c in cycles) / sum(c["all"] for c in cycles)
    ended = [o for o in report["orders"] if not o["message"].startswith("not done")]
    done = sum(order["outcome"] == "succeeded" for order in ended)
    cores = (processor[-1] - processor[0]) / (times[-1] - times[0])
    return [
        Figure("control cycles on time", f"{100 * on_time:.2f} %", "99 %", on_time >= 0.99),
        Figure(
            "memory, early and at the end",
            f"{early.mean():.2f} GB and {final.mean():.2f} GB",
            "flat, under 2 GB",
            bool(final.mean() <= 1.05 * early.mean() and memory.max() < 2),
        ),
        Figure("cores in use", f"{cores:.2f}; {100 * stolen:.0f} % of the time stolen"),
        Figure("drives that ended well", f"{done} of {len(ended)}"),
    ]


def measure(effort: Effort) -> list[Figure]:
    if not ros_is_installed():
        raise Skipped("it needs ROS")
    runs = {"vehicle": max(40, effort.runs(DURATION)), "machine": 60}
    return [
        replace(figure, work=f"a process for each {grouping}, {duration} s: {figure.work}")
        for grouping, duration in runs.items()
        for figure in endure(grouping, duration)
    ]
