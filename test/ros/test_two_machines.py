import csv
import json
import os
import shutil
import signal
import subprocess
import sys
import time

import pytest

from namespaces import TwoMachines
from stage import MINIFLEET, minifleet, wait_until

SCENARIO = """\
format: 1
world: yard
duration: 200
vehicles: [{name: truck, vehicle: lego_truck, start: [4.5, 4.3, -1.57], host: laptop}]
events:
  - {at: 0, vehicle: truck, do: go_to, pose: [4.5, 3.9, -1.57]}
  - {at: 0, vehicle: truck, do: park_bay, spot: bay_2, wait: true}
"""
PARTITION = 2.0  # s
AN_HOUR_AHEAD = "import time; real = time.time; time.time = lambda: real() + 3600"
UNTIL_IT_REVERSES_INTO_THE_BAY = """\
import os
from minifleet.ros import wire
from minifleet.ros.session import Session
from minifleet.sim.truth import TRUTH

ys = []

def look(truth):  # `go_to` may begin by backing up too, so it must have been at that goal
    ys.append(truth.vehicles[0].pose[1])
    if ys[-1] > 4.1 and min(ys) < 4.0:
        os._exit(0)

with Session() as session:
    wire.subscribe(session.node("lookout"), TRUTH, look, float)
    while True:
        session.spin_once()
"""


@pytest.fixture
def machines(ros):
    if not shutil.which("ip"):
        pytest.skip("needs iproute2")
    pair = TwoMachines(delay=0.01, loss=0.02)
    try:
        try:
            pair.plug_in()
        except (OSError, subprocess.CalledProcessError) as error:
            pytest.skip(f"cannot make network namespaces here: {error}")
        yield pair
    finally:
        pair.close()


@pytest.mark.xdist_group("realtime")
def test_a_truck_run_from_a_machine_with_another_clock_stops_in_a_partition_and_parks(
    machines, tmp_path
):
    (tmp_path / "lab.yaml").write_text(SCENARIO)
    run = [*MINIFLEET, "run", tmp_path / "lab.yaml", "--processes", "vehicle"]
    network = {"MINIFLEET_NETWORK": "open", "ROS_AUTOMATIC_DISCOVERY_RANGE": "SUBNET"}
    environment = {
        k: v for k, v in os.environ.items() if k != "FASTRTPS_DEFAULT_PROFILES_FILE"
    } | network
    # Namespaces share the kernel's wall clock, so the laptop's Python is given another.
    (tmp_path / "sitecustomize.py").write_text(AN_HOUR_AHEAD)
    an_hour_ahead = ["env", f"PYTHONPATH={tmp_path}"]
    laptop = subprocess.Popen(
        machines.on(1, [*an_hour_ahead, *run, "--host", "laptop"]),
        env=environment,
        start_new_session=True,
    )
    lookout = subprocess.Popen(
        machines.on(0, [sys.executable, "-c", UNTIL_IT_REVERSES_INTO_THE_BAY]), env=environment
    )
    log = tmp_path / "log"
    with log.open("w") as progress:
        main = subprocess.Popen(
            machines.on(0, [*run, "--out", tmp_path, "--no-pictures"]),
            env=environment,
            stderr=progress,
        )
    try:
        wait_until(lambda: lookout.poll() is not None or main.poll() is not None, patience=300)
        assert lookout.returncode == 0, log.read_text()
        machines.cut = True
        time.sleep(PARTITION)
        machines.cut = False
        assert main.wait(250) == 0, log.read_text()
    finally:
        lookout.kill()
        main.terminate()
        os.killpg(laptop.pid, signal.SIGTERM)
        for process in (lookout, main, laptop):
            process.wait()

    report = json.loads((tmp_path / "report.json").read_text())
    assert report["vehicles"]["truck"]["parked_in"] == "bay_2"
    rows = list(csv.DictReader((tmp_path / "truth.csv").read_text().splitlines()))
    halfway = [
        float(row["t"])
        for row in rows
        if 4.0 < float(row["y"]) < 5.7
        and float(row["speed"]) == 0
        and float(row["t"]) > report["orders"][1]["at"]
    ]
    assert len(halfway) > 20 * PARTITION / 2, "it should have stood during the partition"


def test_other_machines_are_refused_until_the_network_is_opened(ros, tmp_path):
    (tmp_path / "lab.yaml").write_text(SCENARIO)
    done = minifleet("run", tmp_path / "lab.yaml", cwd=tmp_path)
    assert (done.returncode, "MINIFLEET_NETWORK=open" in done.stderr) == (2, True)
