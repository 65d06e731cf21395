import csv
import math
from dataclasses import astuple

import numpy as np
import pytest

from minifleet.errors import BadInput
from minifleet.recording.feed import Entry, read_entries, recorded_entries, write_entries
from minifleet.recording.importing import Spelling, read_files
from minifleet.recording.reading import Recording
from minifleet.recording.sheet import DateOrder, Decimal, Sheet
from minifleet.recording.tables import export_topics
from minifleet.stack import topics
from minifleet.stack.vehicle.range_observer import RANGE_STATE

HEADER = "created_at,field1,field2,field3,status"
MOMENT = 1708106238.0  # 2024-02-16 17:57:18 UTC
CLEAN = (
    f"{HEADER}\n2024-02-16 17:57:18 UTC,-255,192.5,60,går\n2024-02-16 17:57:19 UTC,0,21.25,0,2\n"
)
EUROPEAN = CLEAN.replace(",", ";").replace(".", ",")


def entries(tmp_path, content, **options):
    path = tmp_path / "feed.csv"
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    found = read_entries(Sheet(path, ["created_at"], **options))
    return [(entry.time, *entry.fields[:3], entry.status) for entry in found]


@pytest.mark.parametrize(
    "content",
    [
        CLEAN,
        CLEAN.encode("utf-8-sig"),
        CLEAN.replace(",", "\t").replace("\n", "\r\n").encode("utf-16"),
        EUROPEAN,
        f"sep=;\n{EUROPEAN}",
        f"Rover, second try;;;;\n;;;;\n{EUROPEAN};;;;\n\n",
        CLEAN.replace("192.5", '"192,5"').replace("21.25", '"21,25"'),
        CLEAN.replace("created_at", "Created At").replace("field", "Field "),
        "\n".join([HEADER, *CLEAN.splitlines()[:0:-1]]),
    ],
)
def test_a_table_from_a_spreadsheet_reads_like_the_clean_one(tmp_path, content):
    expected = [(MOMENT, -255, 192.5, 60, "går"), (MOMENT + 1, 0, 21.25, 0, "2")]
    assert entries(tmp_path, content) == expected


@pytest.mark.parametrize(
    "time",
    [
        "2024-02-16T18:57:18+01:00",
        "2024-02-16T17:57:18Z",
        "2024-02-16 18:57:18 +0100",
        "2024/02/16 17:57:18",
        "16.02.2024 17:57:18",
        "16/02/24 17:57:18",
        "2/16/2024 5:57:18 PM",
        "16-Feb-2024 17:57:18.000",
        "1708106238000",
        "1708106238",
        "45338,748125",
    ],
)
def test_a_time_is_read_in_any_spelling(tmp_path, time):
    assert entries(tmp_path, f"created_at;field1\n{time};1\n")[0][0] == pytest.approx(
        MOMENT, abs=1e-3
    )


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ("01/02/2024 10:00:00;1", r":2: '01/02/2024' may have the day or the month first"),
        ("1708106238;1,250", r":2: '1,250' may have a decimal comma or a thousands"),
        ("1708106238;1.5\n1708106239;2,5", r":3: '2,5' has a decimal comma, but '1.5' in line 2"),
        ("1,70811E+12;1", r":2: the time '1,70811E\+12' has lost its last digits"),
        ("16.02.2024 17:57;1\n16.02.2024 17:57;2", r":3: the same time as line 2"),
        ("57:18.2;1", r":2: '57:18.2' is not a date and time"),
        ("17:57:18;1", r":2: '17:57:18' is not a date and time"),
        ("2024-02-16 17:57:18 CST;1", r":2: .* is not a date and time"),
        ("1708106238;#DIV/0!", r":2: field1 is '#DIV/0!'"),
        ("1708106238;1;5", r":2: 3 cells under 2 column names"),
    ],
)
def test_what_is_ambiguous_or_lost_is_named(tmp_path, rows, message):
    with pytest.raises(BadInput, match=message):
        entries(tmp_path, f"created_at;field1\n{rows}\n")


def test_options_settle_what_is_ambiguous(tmp_path):
    table = "created_at;field1\n01/02/1970 00:00:00;1,250\n"
    day_first = entries(tmp_path, table, dates=DateOrder.DMY, decimal=Decimal.COMMA)
    month_first = entries(tmp_path, table, dates=DateOrder.MDY, decimal=Decimal.POINT)
    assert (day_first[0][:2], month_first[0][:2]) == ((31 * 86400, 1.25), (86400, 1250))


def test_texts_stay_text_in_a_spreadsheet_and_come_back_as_they_were(tmp_path):
    risky = ["=1+1", "+x", "-x", "@cell", "1e5", "007", "3/4", "TRUE", "MAR1", "'tis"]
    texts = [*risky, "approach", 'a, "b"; c']
    path = tmp_path / "feed.csv"
    write_entries(path, [Entry(MOMENT + n, (-1.5,) * 8, text) for n, text in enumerate(texts)])
    rows = list(csv.reader(path.read_text("utf-8-sig").splitlines()))
    assert rows[0] == ["created_at", *(f"field{n}" for n in range(1, 9)), "status"]
    assert [row[-1] for row in rows[1:]] == [f"'{text}" for text in risky] + texts[-2:]
    assert rows[1][1] == "-1.5"
    assert [entry.status for entry in read_entries(Sheet(path, ["created_at"]))] == texts


def test_exported_topics_are_imported_as_they_were(truck_bag, tmp_path):
    export_topics(Recording(truck_bag), tmp_path / "tables")
    read_files([tmp_path / "tables"], None, None, Spelling()).save(tmp_path / "back")
    wanted = topics.COMMAND, topics.READINGS, topics.SIGHTING, topics.STATE
    old, new = (Recording(bag) for bag in (truck_bag, tmp_path / "back"))
    assert new.description.vehicles["truck"].geometry == old.description.vehicles["truck"].geometry
    for before, after in zip(
        old.series("truck", *wanted), new.series("truck", *wanted), strict=True
    ):
        assert len(before) > 50
        np.testing.assert_equal([*map(astuple, after)], [*map(astuple, before)])


def test_a_rover_is_exported_in_freds_units_and_imported_from_them(rover_bag, tmp_path):
    found = recorded_entries(Recording(rover_bag), "rover")
    pwm, _, pulses, _, speed, *_, target = found[15].fields  # at full speed
    assert (pwm, target) == pytest.approx((-255 * (0.2 + 0.8 * 0.5 / 0.715), 30), abs=0.01)
    assert (pulses, speed) == pytest.approx((48, -48), abs=12)
    write_entries(tmp_path / "fred.csv", found)
    states = read_files([tmp_path / "fred.csv"], None, None, Spelling()).values[RANGE_STATE]
    assert (states[0].distance, states[-1].distance) == pytest.approx((2.0, 0.3), abs=0.01)
    same_row = min(states, key=lambda state: abs(state.stamp - found[15].time))
    assert math.isclose(same_row.speed, -speed / 100)


def test_a_rovers_reports_are_refused_for_a_vehicle_that_is_no_rover(rover_bag, tmp_path):
    export_topics(Recording(rover_bag), tmp_path)
    with pytest.raises(BadInput, match="lego_truck is no rover"):
        read_files([tmp_path / "rover.report.csv"], "lego_truck", None, Spelling())
