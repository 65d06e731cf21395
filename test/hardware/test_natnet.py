import contextlib
import math
import struct

import pytest
from hypothesis import given
from hypothesis import strategies as st

from hardware.equipment import seeded
from minifleet.hardware import natnet
from minifleet.hardware.floor import from_quaternion
from minifleet.hardware.natnet import Body
from minifleet.hardware.packets import PacketError
from minifleet.sim.rigs.motive import encode_frame, encode_models

VERSIONS = [(2, 5), (2, 6), (2, 7), (2, 9), (2, 10), (2, 11), (3, 0), (3, 1), (4, 0), (4, 1)]
VERSIONS += [(4, 4), (4, 5)]
CAPTURES = {
    "frame-motive-1.5.0-001.bin": (
        ((2, 5), 92881, 1),
        (-0.263158, 0.039127, 1.123518, 0.000298, -0.001479, 0.001605, 0.999998),
    ),
    "frame-motive-1.9.0-001.bin": (
        ((2, 9), 11823217, 2),
        (0.245339, 0.016960, 0.220160, 0.001915, -0.016067, -0.000287, -0.999869),
    ),
    "mocapframe_packet_v3.bin": (
        ((3, 0), 162734, 2),
        (0.174447, 1.447131, -0.734304, -0.054594, 0.509948, 0.043704, -0.857358),
    ),
}

coordinates = st.floats(0.125, 8, width=32)
bodies = st.lists(
    st.builds(
        Body,
        st.integers(0, 1000),
        st.tuples(*[coordinates] * 3),
        st.tuples(*[coordinates] * 4),
        st.just(True),
    ),
    max_size=3,
)


@pytest.fixture
def captured(shared):
    return lambda name: natnet.unwrap((shared / "data/natnet" / name).read_bytes())[1]


@pytest.mark.parametrize("name", CAPTURES)
def test_frames_captured_from_motive_decode_to_their_published_values(captured, name):
    (version, number, body_id), pose = CAPTURES[name]
    frame = natnet.decode_frame(captured(name), version)
    (body,) = frame.bodies
    assert (frame.number, body.id, body.tracked) == (number, body_id, True)
    assert body.position + body.orientation == pytest.approx(pose, abs=1e-6)


@pytest.mark.parametrize("name", CAPTURES)
def test_a_capture_read_as_another_version_is_refused(captured, name):
    for version in {(2, 5), (2, 9), (3, 0), (4, 1)} - {CAPTURES[name][0][0]}:
        with pytest.raises(PacketError, match="not of NatNet"):
            natnet.decode_frame(captured(name), version)


def test_captured_servers_announce_their_versions_and_streams(captured):
    assert natnet.decode_server_info(captured("frame-motive-1.5.0-000.bin")).version == (2, 5)
    assert natnet.decode_server_info(captured("frame-motive-1.9.0-000.bin")).version == (2, 9)
    info = natnet.decode_server_info(captured("serverinfo_packet_v3.bin"))
    assert (info.version, info.data_port, info.group) == ((3, 0), 1511, "239.255.42.99")
    assert natnet.decode_names(captured("modeldef_packet_v3.bin"), (3, 0)) == {2: "RaceQuad"}


def test_captured_clocks_give_the_cameras_period_and_a_few_milliseconds_of_processing(captured):
    for motive, version in (("1.5", (2, 5)), ("1.9", (2, 9))):
        first, second = (
            natnet.decode_frame(captured(f"frame-motive-{motive}.0-00{n}.bin"), version)
            for n in (1, 2)
        )
        period = (second.timestamp - first.timestamp) / (second.number - first.number)
        assert period == pytest.approx(first.timestamp / first.number, rel=0.02)
    rate = natnet.decode_server_info(captured("serverinfo_packet_v3.bin")).ticks_per_second
    frame = natnet.decode_frame(captured("mocapframe_packet_v3.bin"), (3, 0))
    assert 0.001 < frame.processing / rate < 0.02


@seeded
@given(st.sampled_from(VERSIONS), bodies)
def test_a_frame_decodes_whole_and_every_prefix_of_it_is_a_clean_error(version, sent):
    data = encode_frame(7, sent, version)
    _, payload = natnet.unwrap(data)
    assert natnet.decode_frame(payload, version).bodies == tuple(sent)
    for size in range(len(payload)):
        with pytest.raises(PacketError):
            natnet.unwrap(data[:size])
        with pytest.raises(PacketError):
            natnet.decode_frame(payload[:size], version)


@seeded
@given(st.sampled_from(VERSIONS), bodies, st.integers(1, 255))
def test_damage_to_any_byte_is_a_clean_error_or_changes_one_body_at_most(version, sent, flip):
    payload = encode_frame(7, sent, version)[4:]
    for at in range(len(payload)):
        damaged = bytearray(payload)
        damaged[at] ^= flip
        with contextlib.suppress(PacketError):
            found = natnet.decode_frame(bytes(damaged), version).bodies
            assert sum(a != b for a, b in zip(found, sent, strict=True)) <= 1


@seeded
@given(st.sampled_from(VERSIONS), st.integers(1, 255))
def test_model_definitions_give_names_and_fail_cleanly_when_cut_or_damaged(version, flip):
    payload = encode_models(["truck", "släp"], version)[4:]
    assert natnet.decode_names(payload, version) == {1: "truck", 2: "släp"}
    for at in range(len(payload)):
        with pytest.raises(PacketError):
            natnet.decode_names(payload[:at], version)
        with contextlib.suppress(PacketError):
            natnet.decode_names(
                payload[:at] + bytes([payload[at] ^ flip]) + payload[at + 1 :], version
            )


def test_a_later_version_is_read_past_its_new_sections_and_longer_bodies():
    def section(count, content):
        return struct.pack("<II", count, len(content)) + content

    body = struct.pack("<i7ffH", 9, 1, 2, 3, 0, 0, 0, 1, 0.001, 1) + b"more"
    known = section(0, b"") * 2 + section(2, body * 2) + section(0, b"") * 7
    ending = struct.pack("<8xd3Q8xH4x", 12.5, 100, 110, 130, 0)
    frame = natnet.decode_frame(bytes(4) + known + section(3, b"unknown") + ending, (5, 0))
    assert frame.bodies == (Body(9, (1, 2, 3), (0, 0, 0, 1), True),) * 2
    assert (frame.timestamp, frame.processing) == (12.5, 30)


def test_names_are_found_behind_cameras_force_plates_and_devices():
    camera = struct.pack("<I", 5) + b"Prime 13\0" + bytes(28)
    channels = struct.pack("<I", 2) + b"Fx\0Fy\0"
    plate = struct.pack("<II", 3, 1) + b"S1\0" + bytes(20 + 12 * 12 * 4 + 4 * 3 * 4 + 8) + channels
    device = struct.pack("<II", 4, 1) + b"DAQ\0S2\0" + bytes(8) + channels
    body = encode_models(["truck"], (4, 0))[8:]
    payload = struct.pack("<I", 4) + camera + plate + device + body
    assert natnet.decode_names(payload, (4, 0)) == {1: "truck"}


@pytest.mark.parametrize("version", VERSIONS)
def test_a_lost_body_is_marked_in_every_version(version):
    lost = Body(1, (0, 0, 0), (0, 0, 0, 1), tracked=False)
    assert not natnet.decode_frame(encode_frame(1, [lost], version)[4:], version).bodies[0].tracked


def test_the_up_axis_decides_what_is_the_floor():
    half = math.sqrt(0.5)
    about_y = from_quaternion("a", 1, (1, 2, 3), (0, half, 0, half), "y")
    about_z = from_quaternion("a", 1, (1, 2, 3), (0, 0, half, half), "z")
    assert (about_y.x, about_y.y, about_y.heading) == pytest.approx((1, -3, math.pi / 2))
    assert (about_z.x, about_z.y, about_z.heading) == pytest.approx((1, 2, math.pi / 2))
    assert from_quaternion("a", 1, (math.nan, 0, 0), (0, 0, 0, 1), "y") is None
    assert from_quaternion("a", 1, (1, 2, 3), (0, 0, 0, 0), "y") is None
