import resource
import shutil
import signal
import subprocess
import sys
from pathlib import Path

import pytest
from mcap.reader import make_reader
from mcap_ros2.decoder import DecoderFactory
from rosbags.rosbag2 import Reader

from minifleet.errors import BadInput
from minifleet.model.values import DriveCommand
from minifleet.recording.description import Description
from minifleet.recording.reading import Recording
from minifleet.recording.recorder import Recorder
from minifleet.recording.replaying import replay
from minifleet.recording.traces import read_traces
from minifleet.stack import topics
from minifleet.stack.overrides import parse_values, with_values
from minifleet.ui.recording_picture import draw_recording
from stage import minifleet, wait_until


def by_mcap(folder, *wanted):
    with (folder / "recording.mcap").open("rb") as file:
        reader = make_reader(file, validate_crcs=True, decoder_factories=[DecoderFactory()])
        return [found.decoded_message for found in reader.iter_decoded_messages(wanted or None)]


def test_the_mcap_library_decodes_every_message(truck_bag):
    with (truck_bag / "recording.mcap").open("rb") as file:
        statistics = make_reader(file).get_summary().statistics
    assert len(by_mcap(truck_bag)) == statistics.message_count > 1000
    assert by_mcap(truck_bag, "/truck/order")[0].kind == "park_bay"
    assert by_mcap(truck_bag, "/sim/truth")[0].vehicles[0].pose[:3] == pytest.approx(
        (1.03, 1.47, 0.3)
    )


def test_the_folder_is_a_rosbag2(rover_bag):
    with Reader(rover_bag) as bag:
        counted = sum(1 for _ in bag.messages())
        assert bag.topics["/rover/readings"].msgtype == "minifleet_ros/msg/Readings"
        assert bag.message_count == counted > 1000


def test_ros_itself_reads_our_bytes(ros, rover_bag):
    from minifleet_ros.msg import Order
    from rclpy.serialization import deserialize_message

    data = next(data for channel, _, data in Recording(rover_bag).raw() if "order" in channel.topic)
    order = deserialize_message(data, Order)
    assert (order.kind, order.distance) == ("approach", 0.3)


ENDLESS = """
import sys, time
from pathlib import Path
from minifleet.model.values import DriveCommand
from minifleet.recording.description import Description
from minifleet.recording.recorder import Recorder
from minifleet.stack.topics import COMMAND
recorder = Recorder(Path(sys.argv[1]), Description("sim", {}))
for tick in range(10**6):
    recorder.add(tick / 50, COMMAND.of("car"), DriveCommand(tick / 50, tick))
    print(tick, flush=True)
    time.sleep(0.002)
"""


def test_after_kill_9_it_opens_with_all_but_its_last_second(tmp_path):
    with subprocess.Popen(
        [sys.executable, "-c", ENDLESS, tmp_path], stdout=subprocess.PIPE
    ) as child:
        ticks = [child.stdout.readline() for _ in range(230)]
        child.send_signal(signal.SIGKILL)
        ticks += child.stdout.readlines()
    speeds = [message.speed for message in by_mcap(tmp_path)]
    assert speeds == list(range(len(speeds)))
    assert len(speeds) > len(ticks) - 50
    with Reader(tmp_path) as bag:
        assert sum(1 for _ in bag.messages()) == len(speeds)


def test_a_full_disk_stops_the_recording_and_not_the_vehicle(tmp_path):
    def small_disk():
        resource.setrlimit(resource.RLIMIT_FSIZE, (150_000, 150_000))

    options = "--record", "--no-pictures", "--out", tmp_path
    done = minifleet("sim", "approach", *options, preexec_fn=small_disk)
    assert (done.returncode, done.stdout.count("approach succeeded")) == (0, 3)
    assert done.stderr.count("has stopped: File too large") == 1
    assert len(by_mcap(tmp_path / "recording", "/rover/readings")) > 50


def test_a_disk_that_is_full_from_the_start_gives_a_warning(tmp_path):
    if not Path("/dev/full").exists():
        pytest.skip("there is no /dev/full")
    (tmp_path / "recording.mcap").symlink_to("/dev/full")
    warnings = []
    with Recorder(tmp_path, Description("sim", {}), warnings.append) as recorder:
        recorder.add(0.0, topics.COMMAND.of("car"), DriveCommand(0.0))
    assert warnings == [f"recording to {tmp_path} has stopped: No space left on device"]


@pytest.mark.parametrize(
    "harm", [lambda raw: raw[:200_000], lambda raw: raw[:200_000] + bytes(99_999)]
)
def test_a_file_that_is_cut_or_damaged_is_read_up_to_there(rover_bag, tmp_path, capsys, harm):
    (tmp_path / "cut.mcap").write_bytes(harm((rover_bag / "recording.mcap").read_bytes()))
    whole, part = (list(Recording(path).raw()) for path in (rover_bag, tmp_path / "cut.mcap"))
    assert 500 < len(part) < len(whole)
    assert part == whole[: len(part)]
    assert "cut off or damaged" in capsys.readouterr().err


def test_a_newer_format_and_a_foreign_file_are_refused(rover_bag, tmp_path):
    raw, path = (rover_bag / "recording.mcap").read_bytes(), tmp_path / "other.mcap"
    path.write_bytes(raw.replace(b"format\x01\x00\x00\x001", b"format\x01\x00\x00\x002"))
    with pytest.raises(BadInput, match="upgrade"):
        Recording(path)
    path.write_text("t,x\n")
    with pytest.raises(BadInput, match="not an MCAP file"):
        Recording(path)


def replayed(bag, folder, *changes):
    recording = Recording(bag)
    name, vehicle = next(iter(recording.description.vehicles.items()))
    return replay(recording, name, with_values(vehicle, parse_values(changes, "a=1")), folder)[0]


@pytest.mark.parametrize("bag", ["rover_bag", "truck_bag"])
def test_a_replay_gives_the_recorded_estimates_again(bag, request, tmp_path):
    result = replayed(request.getfixturevalue(bag), tmp_path)
    assert result.count > 100
    # Stamps are rounded to nanoseconds, which can swap two measurements of the same moment.
    assert result.largest_change < 5e-5
    assert result.new == pytest.approx(result.old, abs=5e-5)


def test_a_replay_offers_each_topic_as_its_source_did(truck_bag, tmp_path):
    def offers(folder):
        with Reader(folder) as bag:
            return {each.topic: each.ext.offered_qos_profiles for each in bag.connections}

    replayed(truck_bag, tmp_path)
    old = offers(truck_bag)
    assert old["/truck/plan"] != old["/truck/readings"]
    assert offers(tmp_path) == old


def test_a_replay_with_other_settings_gives_other_estimates(truck_bag, tmp_path):
    replayed(truck_bag, tmp_path, "observer.position_noise=0.02")
    old, new = (Recording(bag).series("truck", topics.STATE)[0] for bag in (truck_bag, tmp_path))
    assert len(new) == len(old)
    assert new[-1].deviation[0] > 3 * old[-1].deviation[0]


def test_a_replay_spares_its_source_and_runs_no_code_that_is_named_in_it(rover_bag, tmp_path):
    copy = shutil.copytree(rover_bag, tmp_path / "copy")
    with pytest.raises(BadInput, match="the recording itself"):
        replayed(copy, copy)
    with pytest.raises(BadInput, match="never run"):
        replayed(copy, tmp_path / "new", "range_observer.use=mine.py:Mine")
    with pytest.raises(BadInput, match="did you mean 'gate'"):
        replayed(copy, tmp_path / "new", "range_observer.gait=3")


@pytest.mark.parametrize(("bag", "name"), [("rover_bag", "rover"), ("truck_bag", "truck")])
def test_a_plot_shows_errors_that_keep_within_their_bands(bag, name, request, tmp_path):
    recording = Recording(request.getfixturevalue(bag))
    traces = read_traces(recording, name)
    error = next(p for p in traces.panels if p.title.startswith("error of the estimated")).curves[0]
    assert (abs(error.values) < 2 * error.deviations).mean() > 0.85
    assert any(panel.title.startswith("innovations") for panel in traces.panels)
    draw_recording(traces, recording.description, name, tmp_path / "plot.png")
    assert (tmp_path / "plot.png").stat().st_size > 20_000


@pytest.mark.xdist_group("realtime")
def test_a_real_time_run_is_recorded(ros, tmp_path):
    scenario = tmp_path / "stream.yaml"
    scenario.write_text(
        "{format: 1, world: wall, duration: 600,"
        " vehicles: [{name: rover, vehicle: sonar_rover, start: [2.87, 2, 0]}]}"
    )
    command = [sys.executable, "-m", "minifleet", "run", scenario, "--record", "--no-pictures"]
    listing = tmp_path / "recording" / "metadata.yaml"
    with subprocess.Popen([*command, "--processes=vehicle", "--out", tmp_path]) as run:
        try:
            wait_until(lambda: listing.exists() and "/rover/range_state" in listing.read_text())
            wait_until(lambda: len(list(Recording(tmp_path).messages({"/rover/range_state"}))) > 50)
        finally:
            run.send_signal(signal.SIGINT)
    distances = sorted(m.distance for m in by_mcap(listing.parent, "/rover/range_state"))
    assert distances[len(distances) // 2] == pytest.approx(1.0, abs=0.01)


def simulated(folder, *words, mocap="{}"):
    (folder / "lab.yaml").write_text(
        f"format: 1\nworld: yard\nduration: 3\nmocap: {mocap}\n"
        "vehicles: [{name: truck, vehicle: lego_truck, start: [1, 1.5, 0]}]\n"
        "events: [{at: 0, vehicle: truck, do: park_bay}]"
    )
    minifleet("sim", "lab.yaml", "--record", "--no-pictures", "--out=run", *words, cwd=folder)
    return folder / "run"


def test_a_replay_believes_the_same_of_motion_capture_as_the_run(tmp_path):
    result = replayed(simulated(tmp_path, mocap="{position_noise: 0.005}"), tmp_path / "again")
    assert result.count > 100 and result.largest_change < 5e-5


def test_a_users_estimator_of_a_truck_is_plotted_though_it_gives_no_deviations(tmp_path):
    (tmp_path / "mine.py").write_text(
        "from minifleet import Estimator\nclass Mine(Estimator):\n"
        "    def see(self, sighting): self.pose = sighting.pose\n"
        "    def estimate(self, now): return self.pose, 0.0\n"
    )
    bag = simulated(tmp_path, "--set=truck.observer.use=mine.py:Mine")
    panels = read_traces(Recording(bag), "truck").panels
    angles = next(panel for panel in panels if panel.title.startswith("estimated angles"))
    assert [curve.label for curve in angles.curves] == ["heading", "hitch 1", "hitch 2"]
