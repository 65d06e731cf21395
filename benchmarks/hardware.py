"""Hardware links: delay and decoding

The truck drives to a loading bay with `--backend hardware`, one process for each node. The
simulator stands behind a NatNet 4.5 server and the real EV3 agent, on loopback.
No robot is involved.

For each control cycle while it drives, the delay is the sum of two legs. The first runs from just
before the server sends the newest frame that the cycle used, until a further subscriber has that
frame's sighting. The second runs from the start of the observer's cycle until the datagram with the
next command reaches a relay in front of the agent, through the follower, arbiter and driver.
Between the legs lies the wait for the control period, which is shown apart.

Decoding is of a frame with 20 rigid bodies and their 80 markers. The agent's stop is timed from
the sending of the last command until the agent has written `stop` to the motor's file.
"""

import bisect
import select
import socket
import statistics
import subprocess
import sys
import tempfile
import threading
import time
import timeit
from collections import defaultdict
from pathlib import Path
from typing import Any

import numpy as np

from benchmarks.harness import Effort, Figure, Skipped
from minifleet.files.document import read_yaml, write_yaml
from minifleet.hardware import ev3_protocol, natnet
from minifleet.hardware.ev3_install import make_key
from minifleet.hardware.ev3_link import Ev3Link
from minifleet.hardware.floor import from_quaternion
from minifleet.model.values import MocapFrame
from minifleet.ros.network import ros_is_installed
from minifleet.sim.rigs import LOOPBACK
from minifleet.sim.rigs.brick import Brick
from minifleet.sim.rigs.lab import Lab
from minifleet.sim.rigs.motive import encode_frame
from minifleet.stack import topics
from minifleet.stack.scenario import load_scenario

Log = dict[str, list[tuple[float, Any]]]  # by what was heard: when, and the value


def measure(effort: Effort) -> list[Figure]:
    return [
        *_delays(_drive(max(200, effort.runs(1500)))),
        *map(_decoding, [(2, 9), (3, 1), (4, 1)]),
        _agent_stop(effort.runs(20)),
    ]


def _agent_stop(trials: int) -> Figure:
    times = []
    with tempfile.TemporaryDirectory() as folder:
        key = make_key(Path(folder, "key"))
        brick = Brick(Path(folder), key)
        motor, link = brick.plug_motor("outA"), Ev3Link(LOOPBACK, brick.port, key)
        brick.start()
        try:
            for _ in range(trials):
                while not motor.speed:
                    link.receive(last := time.monotonic())
                    link.send(last, {"run": {"outA": 100}})
                    time.sleep(0.02)
                while motor.get("command") != "stop":
                    time.sleep(0.001)
                times.append(time.monotonic() - last)
        finally:
            brick.stop()
            link.close()
    work = f"the EV3 agent stops by itself, slowest of {trials}"
    return Figure(work, f"{max(times):.3f} s", "within 0.3 s", max(times) <= 0.3)


def _decoding(version: natnet.Version) -> Figure:
    bodies = [natnet.Body(n, (n, 0.1, 2.0), (0.0, 0.6, 0.0, 0.8), True) for n in range(20)]
    data = encode_frame(1, bodies, version)

    def decode() -> list[Any]:
        frame = natnet.decode_frame(natnet.unwrap(data)[1], version)
        return [from_quaternion("", b.id, b.position, b.orientation, "y") for b in frame.bodies]

    ms = 1000 * statistics.median(timeit.repeat(decode, number=1, repeat=2000))
    work = "20 bodies of NatNet {}.{}, from bytes to poses on the floor, median".format(*version)
    return Figure(work, f"{ms:.3f} ms", "under 0.5 ms", ms < 0.5)


def _delays(log: Log) -> list[Figure]:
    sent_at = [when for when, _ in log["frame"]]
    exposures = np.array([exposed for _, exposed in log["frame"]])
    sighted_at = {sighting.stamp: when for when, sighting in log["sighting"]}
    commanded_at = [command.stamp for _, command in log["command"]]
    states = [state for _, state in log["state"]]
    cycles = [state.stamp for state in states]
    stamps = [stamp for _, stamp in log["datagram"]]
    legs, done = [], set()
    for _, proposal in log["proposal"]:
        state = states[bisect.bisect(cycles, proposal.stamp) - 1]
        command = bisect.bisect_left(commanded_at, proposal.stamp)
        if not proposal.speed or command == len(commanded_at) or state.stamp in done:
            continue
        done.add(state.stamp)
        datagram = bisect.bisect_left(stamps, commanded_at[command])
        if state.seen_at in sighted_at and datagram < len(stamps):
            sent = sent_at[np.abs(exposures - state.seen_at).argmin()]
            arrived = log["datagram"][datagram][0]
            legs.append((sighted_at[state.seen_at] - sent, arrived - state.stamp, arrived - sent))
    assert len(legs) > len(log["proposal"]) / 2, "most cycles could not be traced"
    sensing, acting, whole = 1000 * np.array(legs).T
    median, slow = np.percentile(sensing + acting, [50, 95])
    work = "mocap packet to drive command, beyond the wait for the control period"
    return [
        Figure(f"{work}, median of {len(legs)}", f"{median:.1f} ms", "at most 10 ms", median <= 10),
        Figure("the same, 95th percentile", f"{slow:.1f} ms"),
        Figure(
            "its first and second leg, medians",
            f"{np.median(sensing):.1f} and {np.median(acting):.1f} ms",
        ),
        Figure("the same with the wait, median", f"{np.median(whole):.1f} ms"),
    ]


def _drive(cycles: int) -> Log:
    """Runs the scenario until the truck has driven for that many control cycles, or has parked."""
    if not ros_is_installed():
        raise Skipped("ROS 2 is not installed")
    from minifleet.ros import wire
    from minifleet.ros.session import Session

    log: Log = defaultdict(list)
    with tempfile.TemporaryDirectory() as folder, Session() as session:
        lab = Lab(load_scenario("loading_bay"), Path(folder))
        _note_frames(lab, log)
        node = session.node("stopwatch")
        for topic in (topics.SIGHTING, topics.STATE, topics.PROPOSAL, topics.COMMAND):
            heard = log[topic.name].append
            wire.subscribe(
                node, topic.of("truck"), lambda v, to=heard: to((time.time(), v)), time.time
            )
        run = [
            "run",
            str(lab.scenario_file),
            "--backend=hardware",
            "--no-pictures",
            "--out",
            folder,
        ]
        command = [sys.executable, "-m", "minifleet", *run]
        output = Path(folder, "run.log")
        with (
            lab,
            _Relay(lab, log),
            output.open("w") as file,
            subprocess.Popen(command, stdout=file, stderr=file) as process,
        ):
            try:
                while process.poll() is None and len(log["proposal"]) < cycles:
                    session.spin_once()
            finally:
                process.terminate()
        if not log["proposal"]:
            raise RuntimeError(f"the truck never drove:\n{output.read_text()}")
    return log


def _note_frames(lab: Lab, log: Log) -> None:
    send, to_wall_clock = lab.server.send, time.time() - time.monotonic()

    def noting_send(frame: MocapFrame, now: float) -> None:
        log["frame"].append((time.time(), frame.stamp + to_wall_clock))
        send(frame, now)

    lab.server.send = noting_send


class _Relay(threading.Thread):
    """Stands between driver and agent, and notes each command's arrival and its driver's stamp."""

    def __init__(self, lab: Lab, log: Log) -> None:
        super().__init__()
        self._log, self._done = log["datagram"], threading.Event()
        self._link = socket.socket(socket.AF_INET, socket.SOCK_DGRAM)
        self._link.bind((LOOPBACK, 0))
        scenario = read_yaml(lab.scenario_file).data
        driver = scenario["vehicles"][0]["with"]["driver"]
        self._agent = (LOOPBACK, driver["port"])
        self._key = Path(driver["key_file"]).read_bytes().strip()
        driver["port"] = self._link.getsockname()[1]
        write_yaml(lab.scenario_file, scenario)

    def run(self) -> None:
        driver = None
        while not self._done.is_set():
            if not select.select([self._link], [], [], 0.1)[0]:
                continue
            data, sender = self._link.recvfrom(4096)
            if sender == self._agent:
                self._link.sendto(data, driver)
            else:
                arrived, driver = time.time(), sender
                self._link.sendto(data, self._agent)
                stamp = ev3_protocol.unseal(self._key, ev3_protocol.COMMAND, data).mark.stamp
                self._log.append((arrived, stamp / 1e6))

    def __enter__(self) -> None:
        self.start()

    def __exit__(self, *_: object) -> None:
        self._done.set()
        self.join()
        self._link.close()
