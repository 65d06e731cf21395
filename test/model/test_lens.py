import cv2
import numpy as np
import pytest

from minifleet.errors import BadInput
from minifleet.files.document import Document
from minifleet.model.camera import Camera, load_camera
from minifleet.model.lens import Lens, load_lens, write_lens
from minifleet.stack.scenario import load_scenario

MATRIX = (400, 0, 330, 0, 410, 235, 0, 0, 1)
MODELS = {
    "plumb_bob": (-0.28, 0.09, 0.002, -0.001, -0.01),
    "rational_polynomial": (0.4, 0.05, 0.001, 0.002, 0.001, 0.7, 0.1, 0.01),
    "equidistant": (-0.03, 0.01, -0.004, 0.001),
}


def lens(model="plumb_bob"):
    return Lens(
        image_width=640,
        image_height=480,
        camera_matrix=MATRIX,
        distortion_model=model,
        distortion_coefficients=MODELS[model],
    )


@pytest.fixture
def folder(tmp_path):
    write_lens(tmp_path / "ost.yaml", lens(), "")
    (tmp_path / "c.yaml").write_text("{format: 1, height: 0.2, pitch: 0.3, calibration: ost.yaml}")
    return tmp_path


@pytest.mark.parametrize("model", MODELS)
def test_rays_land_where_opencv_puts_them_and_come_back(model):
    rays = np.random.default_rng(0).uniform(-0.8, 0.8, (200, 2))
    project = cv2.fisheye.projectPoints if model == "equidistant" else cv2.projectPoints
    points, still = np.pad(rays, ((0, 0), (0, 1)), constant_values=1)[None], np.zeros(3)
    matrix = np.reshape(MATRIX, (3, 3)).astype(float)
    expected = project(points, still, still, matrix, np.array(MODELS[model]))[0].reshape(-1, 2)
    assert lens(model).pixels(rays) == pytest.approx(expected, abs=1e-6)
    assert lens(model).rays(expected) == pytest.approx(rays, abs=1e-5)


def test_a_ray_beyond_the_model_does_not_fold_back_into_the_image():
    assert np.isnan(lens().pixels(np.array([2.6, 0.0]))).all()


def test_opencvs_own_file_is_read_too(tmp_path):
    file = cv2.FileStorage(str(tmp_path / "cv.yml"), cv2.FILE_STORAGE_WRITE)
    file.write("image_width", 640)
    file.write("image_height", 480)
    file.write("camera_matrix", np.reshape(MATRIX, (3, 3)).astype(float))
    file.write("distortion_coefficients", np.array([MODELS["plumb_bob"]]))
    file.release()
    assert load_lens(tmp_path / "cv.yml") == lens().model_copy(update={"origin": "cv.yml"})


def test_a_camera_names_its_calibration_and_a_recording_holds_it(folder):
    camera = load_camera(folder / "c.yaml")
    assert (camera.image_size, camera.focal_length(640)) == ((640, 480), pytest.approx(400))
    stored = camera.model_dump(mode="json", exclude_unset=True)
    assert Document(folder / "gone" / "bag", stored).parse(Camera) == camera
    with pytest.raises(BadInput, match=r"is 1280 x 960, but ost\.yaml is for 640 x 480"):
        camera.check_size(1280, 960, "camera")


def test_a_scenario_names_a_calibration_beside_itself(folder):
    (folder / "s.yaml").write_text(
        "{format: 1, world: town, duration: 1, vehicles: [{name: c, vehicle: lane_car,"
        " start: [1, -0.2, 0], with: {sensors: {camera: {calibration: ost.yaml}}}}]}"
    )
    camera = load_scenario(folder / "s.yaml").members[0].vehicle.sensors.camera
    assert camera.calibration.camera_matrix == MATRIX


@pytest.mark.parametrize(
    ("file", "old", "new", "message"),
    [
        ("ost.yaml", "400.0, 0.0, 330.0, 0.0, 410", "0, 0, 330, 0, 0", r"ost.yaml:4: the focal"),
        ("ost.yaml", "plumb_bob", "double_sphere", "ost.yaml:8: distortion_model"),
        ("ost.yaml", "width: 640", "width: 320", "outside the image"),
        ("c.yaml", "ost.yaml", "c.yaml", "not a ROS camera calibration"),
        ("c.yaml", "}", ", image_size: [640, 360]}", "not a scaled copy of 640 x 480"),
    ],
)
def test_a_bad_calibration_is_named(folder, file, old, new, message):
    (folder / file).write_text((folder / file).read_text().replace(old, new))
    with pytest.raises(BadInput, match=f"c.yaml:1: .*{message}"):
        load_camera(folder / "c.yaml")


def test_a_calibration_is_not_taken_for_a_camera_file(folder):
    with pytest.raises(BadInput, match=r"a ROS camera calibration.*calibration: ost\.yaml"):
        load_camera(folder / "ost.yaml")
