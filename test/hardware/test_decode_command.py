import json

import pytest

from minifleet.hardware.natnet import Body
from minifleet.sim.rigs.motive import encode_frame
from stage import minifleet

REPORT = b"12:\x2c\x3a\x1c\x05\xff\x14\x00\x01\x02\x03\x3c\xd8,"
FRAME = encode_frame(5, [Body(3, (1, 2, float("nan")), (0, 0, 0, 1), False)], (3, 1))


def decode(*arguments):
    done = minifleet("decode", *arguments)
    return done.returncode, [json.loads(line) for line in done.stdout.splitlines()], done.stderr


@pytest.fixture
def capture(tmp_path):
    def write(data):
        (tmp_path / "capture").write_bytes(data)
        return tmp_path / "capture"

    return write


def test_a_capture_from_motive_brings_its_own_version(shared, capture):
    parts = sorted((shared / "data/natnet").glob("frame-motive-1.9.0-*.bin"))
    status, (server, first, _), _ = decode(
        "natnet", capture(b"".join(p.read_bytes() for p in parts))
    )
    assert (status, server["version"], first["frame"]) == (0, "2.9", 11823217)
    assert first["bodies"][0]["position"] == pytest.approx([0.245339, 0.01696, 0.22016], abs=1e-6)


def test_whole_frames_are_printed_before_a_cut_one_is_reported(capture):
    status, lines, error = decode("natnet", "--version", "3.1", capture(FRAME + FRAME[:50]))
    body = {"id": 3, "position": [1, 2, None], "orientation": [0, 0, 0, 1], "tracked": False}
    assert (status, lines) == (2, [{"frame": 5, "bodies": [body]}])
    assert f"byte {len(FRAME)}: the packet is cut off" in error


def test_stm32_packets_are_printed_as_sent_and_damage_is_counted(capture):
    status, lines, error = decode("stm32", capture(REPORT[4:] + REPORT + REPORT[:3]))
    ranges = {"us_front": 44, "us_side": 58, "ir_side_front": 28, "ir_side_rear": 5, "ir_rear": 255}
    assert (status, lines) == (0, [ranges | {"speed": 20, "distance": 66051, "light": 60}])
    assert "15 bytes" in error


@pytest.mark.parametrize(("noise", "encoding"), [(b"\xf0\x9f", "ascii"), (b"", "utf-16")])
def test_fred_logs_are_read_raw_or_as_a_terminal_saved_them(capture, noise, encoding):
    data = noise + "BDT 1.0 INFO\r\nDistance:30\r\n".encode(encoding)
    assert decode("fred", capture(data))[:2] == (0, [{"type": "INFO", "Distance": 30}])


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["natnet"], "give --version"),
        (["natnet", "--version", "1.9"], "not Motive's"),
        (["natnet", "--version", "2.9"], "not of NatNet 2.9"),
        (["arduino"], "holds no arduino packet"),
    ],
)
def test_bad_input_gets_a_message(capture, arguments, message):
    status, lines, error = decode(*arguments, capture(FRAME))
    assert (status, lines) == (2, [])
    assert message in error
    assert "Traceback" not in error
