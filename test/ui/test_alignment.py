import numpy as np
import pytest

from minifleet.errors import BadInput
from minifleet.ui.panel.alignment import Alignment, alignment_file, load_alignment, save_alignment

FLOOR = (0, 0), (4, 0), (4, 2), (0, 2)
KEYSTONE = (0.1, 0.9), (0.9, 0.9), (0.7, 0.1), (0.3, 0.1)


def test_the_corners_land_on_their_crosses_and_the_middle_where_the_diagonals_meet():
    matrix = Alignment(format=1, floor=FLOOR, picture=KEYSTONE).homography(1000, 600)
    mapped = np.array([(*point, 1) for point in (*FLOOR, (2, 1))]) @ matrix.T
    expected = [(100, 540), (900, 540), (700, 60), (300, 60), (500, 220)]
    assert mapped[:, :2] / mapped[:, 2:] == pytest.approx(np.array(expected))


def test_an_alignment_is_kept_and_a_twisted_one_refused():
    assert load_alignment() is None
    save_alignment(alignment := Alignment(format=1, floor=FLOOR, picture=KEYSTONE))
    assert load_alignment() == alignment
    alignment_file().write_text(alignment_file().read_text().replace("0.7", "0.2"))
    with pytest.raises(BadInput, match=r"projector\.yaml:\d+: .*same sequence"):
        load_alignment()
