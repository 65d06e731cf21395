"""What a recording costs.

A recorder takes one vehicle's commands, readings, sightings and estimates at 250 messages a
second. Memory is the peak of Python's allocations while it records and closes the file, by
tracemalloc. The cost of a message is in processor time, encoding included, without tracemalloc.
"""

import tempfile
import time
import tracemalloc
from pathlib import Path

from benchmarks.harness import Effort, Figure
from minifleet.model.values import DriveCommand, Readings, Sighting, State
from minifleet.recording.description import Description
from minifleet.recording.recorder import DATA_FILE, Recorder
from minifleet.stack import topics

SHORT, LONG = 20, 200  # s
POSE = (1.0, 2.0, 0.3, 0.1, 0.1)
ALLOWANCE = 20_000  # bytes; under half a byte for each further message


def record(recorder: Recorder, seconds: float) -> int:
    """Returns the number of messages."""
    wanted = topics.COMMAND, topics.READINGS, topics.SIGHTING, topics.SIGHTING, topics.STATE
    named, ticks = [topic.of("truck") for topic in wanted], round(50 * seconds)
    with recorder:
        for tick in range(ticks):
            now = tick / 50
            sighting, readings = Sighting(now, POSE), Readings(now, 0.1, (0.1, 0.1), (now,))
            state = State(now, POSE, 0.2, 0.0, POSE, POSE, now)
            values = DriveCommand(now, 0.2), readings, sighting, sighting, state
            for topic, value in zip(named, values, strict=True):
                recorder.add(now, topic, value)
    return ticks * len(named)


def peak_memory(folder: Path, seconds: float) -> int:
    recorder = Recorder(folder, Description("sim", {}))
    tracemalloc.start()
    record(recorder, seconds)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak


def measure(effort: Effort) -> list[Figure]:
    longer = max(effort.runs(LONG), 3 * SHORT)
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        recorder, began = Recorder(folder, Description("sim", {})), time.process_time()
        count = record(recorder, SHORT)
        cost, size = (time.process_time() - began) / count, (folder / DATA_FILE).stat().st_size
        short, long = peak_memory(folder, SHORT), peak_memory(folder, longer)
    return [
        Figure(
            f"peak memory, for {SHORT} s and for {longer} s",
            f"{short / 1000:.0f} kB, {long / 1000:.0f} kB",
            "no growth",
            long < short + ALLOWANCE,
        ),
        Figure("time for a message", f"{1e6 * cost:.0f} µs"),
        Figure("size of the file", f"{size / SHORT * 60 / 1e6:.1f} MB a minute"),
    ]
