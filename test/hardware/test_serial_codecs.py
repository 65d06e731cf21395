import operator
import struct
from binascii import crc_hqx
from functools import reduce

import pytest
from hypothesis import given
from hypothesis import strategies as st

from hardware.equipment import seeded
from minifleet.hardware import arduino, fred, stm32
from minifleet.hardware.clock import RemoteClock
from minifleet.hardware.packets import Counter


def stm32_packet(data):
    return b"12:" + data + bytes([reduce(operator.xor, data)]) + b","


def arduino_packet(data):
    return b"\xa5\xd1" + data + struct.pack("<H", crc_hqx(data, 0))


def streams(decoder, packet, size, awkward):
    """Three packets, whose data is rich in the bytes that frame them."""
    data = st.lists(st.sampled_from(awkward) | st.integers(0, 255), min_size=size, max_size=size)
    return st.tuples(
        st.just(decoder), st.lists(data.map(bytes).map(packet), min_size=3, max_size=3)
    )


any_stream = streams(stm32.Decoder, stm32_packet, 11, b"12:,") | streams(
    arduino.Decoder, arduino_packet, 24, b"\xa5\xd1"
)


@seeded
@given(any_stream, st.integers(1, 40))
def test_packets_come_out_whole_however_the_stream_is_cut(stream, size):
    make_decoder, packets = stream
    decoder, data = make_decoder(), b"".join(packets)
    found = [p for at in range(0, len(data), size) for p in decoder.feed(data[at : at + size])]
    assert (found, decoder.skipped) == (packets, 0)


@seeded
@given(any_stream, st.integers(1, 255))
def test_every_prefix_or_corruption_costs_no_more_than_the_next_packet(stream, flip):
    make_decoder, (first, second, third) = stream
    for at in range(len(first)):
        damaged = first[:at] + bytes([first[at] ^ flip]) + first[at + 1 :]
        assert make_decoder().feed(damaged) == make_decoder().feed(first[:at]) == []
        for broken in (first[:at], first[at + 1 :], damaged):
            # The second may be lost too: 1 in 256 splices passes an 8-bit checksum.
            assert make_decoder().feed(broken + second + third)[-1] == third


def test_noise_is_not_hoarded():
    decoder = stm32.Decoder()
    assert decoder.feed(b"12:12" * 10_000) == []
    assert decoder.waiting < 16


def test_stm32_packets_are_byte_for_byte_the_boards():
    left = stm32.Lights.LEFT
    assert stm32.encode_command(stm32.Speed.CRUISE, 1.0, left) == b"4:\x03\x3c\x04\x3b,"
    assert stm32.encode_command(stm32.Speed.STOP, 0.0, stm32.Lights(0)) == b"4:\x01\x5a\x00\x5b,"
    assert stm32.encode_command(stm32.Speed.REVERSE, -9, stm32.Lights(3)) == b"4:\x00\x78\x03\x7b,"
    (report,) = stm32.Decoder().reports(stm32_packet(b",:\x1c\x05\xff\x14\x00\x01\x02\x03\x3c"))
    assert report == (44, 58, 28, 5, 255, 20, 66051, 60)


def test_a_counter_runs_on_through_a_wrap_and_a_restart():
    counter = Counter(bits=16)
    assert [counter.update(value) for value in (65530, 4, 65535)] == [0, 10, 5]
    counter.restart()
    assert [counter.update(value) for value in (0, 2)] == [5, 7]


def test_a_packet_that_queued_keeps_the_time_it_was_made_and_a_restart_is_followed():
    clock = RemoteClock()
    for remote, arrival in [(100.0, 7.0), (100.1, 7.4), (100.2, 7.4)]:
        clock.observe(remote, arrival)
    assert clock.local(100.1) == pytest.approx(7.1)
    clock.observe(100.3, 60.0)  # after the reader was held up for most of a minute
    assert clock.local(100.3) == pytest.approx(7.3)
    clock.observe(0.0, 90.0)
    assert clock.local(0.5) == pytest.approx(90.5)


ESTIMATE = (
    b"BDT 1.0 ESTIMATE\r\nInput:-120\r\nMeasures:52.31,40.00\r\nState:52.10,-20.45\r\n"
    b"Covariance:0.0255,0.0086\r\nStatus:2\r\n"
)
ESTIMATED = fred.Report(
    "ESTIMATE",
    {
        "Input": (-120,),
        "Measures": (52.31, 40),
        "State": (52.1, -20.45),
        "Covariance": (0.0255, 0.0086),
        "Status": (2,),
    },
)


def test_each_kind_of_fred_block_is_read():
    sample = b"Status:1\r\nCurrent_Time:%d\r\nDistance_US:80.5\r\nSpeed_OPT:12\r\n"
    decoder = fred.Decoder()
    estimate, data, info, matrix, first, last = decoder.reports(
        ESTIMATE
        + b"BDT 1.0 DATA\r\nInput:0\r\nMeasures:1,2\r\nState:3,4\r\nStatus:0\r\n"
        + b"BDT 1.0 INFO\r\nDistance:30\r\n"
        + b"BDT 1.0 MATRIX\r\nG=2x1\r\nData:0.0114,0.1352\r\nBDT 1.0 END\r\n"
        + (b"BDT 1.0 PARAMS\r\n" + sample % 100 + sample % 200 + b"Stop_Time:615\r\n")
    )
    assert (estimate, data.fields["State"], info.fields) == (ESTIMATED, (3, 4), {"Distance": (30,)})
    assert matrix.fields == {"Shape": (2, 1), "G": (0.0114, 0.1352)}
    assert (first.fields["Current_Time"], last.fields["Stop_Time"]) == ((100,), (615,))
    assert (decoder.finish(), decoder.skipped) == ([], 0)


@seeded
@given(st.integers(1, 255))
def test_fred_recovers_at_the_next_block_from_any_prefix_or_corruption(flip):
    for at in range(len(ESTIMATE)):
        damaged = ESTIMATE[:at] + bytes([ESTIMATE[at] ^ flip]) + ESTIMATE[at + 1 :]
        assert fred.Decoder().reports(ESTIMATE[:at] + ESTIMATE) in ([ESTIMATED], [ESTIMATED] * 2)
        reports = fred.Decoder().reports(damaged + ESTIMATE)
        assert reports[-1] == ESTIMATED
        assert all(report.fields.keys() == ESTIMATED.fields.keys() for report in reports)
