import numpy as np
import pytest
import shapely

from benchmarks.line_trials import FOUR_ALONG
from minifleet.model.equipment import LineSensors
from minifleet.perception.line_sensing import Calibration, LineFinder, calibrate, tape_share
from minifleet.sim.chance import Chance
from minifleet.sim.line_sensors import LineSensorModel
from minifleet.world.lines import Line
from minifleet.world.world import World

SENSORS = LineSensors(positions=((0, 0.0085), (0, -0.0085)), radius=0.009)
CROSS = World(lines=(Line(np.array([[-1.0, 0], [1, 0]])), Line(np.array([[0.5, -1], [0.5, 1]]))))


def test_the_share_of_a_spot_on_tape_is_the_area_that_shapely_finds():
    distances = np.linspace(-0.025, 0.025, 21)
    spots = shapely.buffer(shapely.points(0 * distances, distances), 0.009, quad_segs=64)
    areas = shapely.area(spots & shapely.box(-1, -0.0095, 1, 0.0095)) / shapely.area(spots)
    assert tape_share(distances, 0.009, 0.019) == pytest.approx(areas, abs=1e-3)


def test_sensors_in_a_line_know_a_curve_in_which_the_first_has_crossed_the_tape():
    sensors = LineSensors(positions=FOUR_ALONG, radius=0.009)
    aheads = np.array(FOUR_ALONG)[:, 0]
    tape = 0.004 + 0.3 * (aheads - aheads.min())  # 17.5 mm to the left under the first
    light = 1 - tape_share(tape - 0.007, 0.009, 0.019) / tape_share(np.zeros(1), 0.009, 0.019)
    sight = LineFinder(sensors, 0.019).find(light, Calibration(tape=[0] * 4, floor=[1] * 4))
    assert tape.mean() < sight.offset < tape.max()


@pytest.mark.parametrize("seed", range(3))
def test_calibrated_sensors_tell_where_the_tape_is(seed):
    model, finder = LineSensorModel(SENSORS, CROSS, Chance(seed)), LineFinder(SENSORS, 0.019)
    calibration = calibrate(
        [model.read(0, np.array([0, y, 0])) for y in np.linspace(-0.03, 0.03, 30)]
    )

    def sight(x, y):
        return finder.find(model.read(0, np.array([x, y, 0.0])), calibration)

    for left in (-0.018, -0.005, 0.0, 0.005, 0.018):
        assert sight(0, left)[:2] == (pytest.approx(-left, abs=0.002), False)
    assert np.isnan(sight(0, 0.04).offset)
    assert sight(0.5, 0).crossing
