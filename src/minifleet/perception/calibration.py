"""Calibrates a lens from pictures of a chessboard, by Zhang's method in OpenCV."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import cv2
import numpy as np
from numpy.typing import NDArray

from minifleet.errors import JobFailed, warn
from minifleet.model.lens import Lens

BOARD = (9, 6)  # inner corners of the one that we print
LEAST_VIEWS = 5
MAX_ERROR = 1.5  # pixels RMS
MAX_DOUBT = 0.01  # σ of the focal length, as a share of it
LEAST_TILT = 0.2  # rad between the two boards that differ most
REACH = 0.7  # of the way to the image's corners; beyond the boards, distortion is a guess

Corners = NDArray[np.float32]


class Calibrated(NamedTuple):
    lens: Lens
    error: float  # pixels RMS
    views: int


def find_board(grey: NDArray[np.uint8], board: tuple[int, int]) -> Corners | None:
    flags = cv2.CALIB_CB_ADAPTIVE_THRESH | cv2.CALIB_CB_NORMALIZE_IMAGE | cv2.CALIB_CB_FAST_CHECK
    found, corners = cv2.findChessboardCorners(grey, board, flags=flags)
    if not found:
        return None
    grid = np.reshape(corners, (board[1], board[0], 2))
    square = min(np.linalg.norm(np.diff(grid, axis=way), axis=-1).min() for way in (0, 1))
    window = (int(np.clip(0.4 * square, 2, 15)),) * 2
    until = cv2.TERM_CRITERIA_EPS | cv2.TERM_CRITERIA_COUNT, 40, 0.001
    return np.asarray(cv2.cornerSubPix(grey, corners, window, (-1, -1), until), np.float32)


def calibrate(
    views: Mapping[str, Corners], board: tuple[int, int], size: tuple[int, int]
) -> Calibrated:
    """From each picture's corners, by its name. Raises `JobFailed` if the lens is left unsure."""
    if len(views) < LEAST_VIEWS:
        raise JobFailed(
            f"a whole board of {board[0]} x {board[1]} inner corners is in {len(views)} pictures, "
            f"and {LEAST_VIEWS} are needed; check --board, and take about 15"
        )
    flat = np.pad(np.indices(board).T.reshape(-1, 2), ((0, 0), (0, 1))).astype(np.float32)
    unknown: Any = None
    error, matrix, distortion, turns, _, doubts, _, errors = cv2.calibrateCameraExtended(
        [flat] * len(views), list(views.values()), size, unknown, unknown
    )
    worst = list(views)[int(np.argmax(errors))]
    if np.max(errors) > max(1.0, 3 * np.median(errors)):
        warn(f"{worst} fits badly, and is left out")
        return calibrate({name: view for name, view in views.items() if name != worst}, board, size)
    if error > MAX_ERROR:
        raise JobFailed(
            f"the corners fit only to {error:.1f} pixels; keep the board flat and still, and "
            "turn autofocus off"
        )
    normals = np.array([cv2.Rodrigues(turn)[0][:, 2] for turn in turns])
    tilt = np.arccos(np.abs(normals @ normals.T).min().clip(max=1))
    if tilt < LEAST_TILT or not np.ravel(doubts)[0] <= MAX_DOUBT * matrix[0, 0]:
        raise JobFailed(
            "these pictures leave the focal length unsure; hold the board nearer, and tilt it "
            "by about 30° in different directions"
        )
    seen = np.concatenate([view.reshape(-1, 2) for view in views.values()]) - np.divide(size, 2)
    if np.hypot(*seen.T).max() < REACH * np.hypot(*size) / 2:
        warn("no board is near the image's corners, so the distortion there is a guess")
    lens = Lens(
        image_width=size[0],
        image_height=size[1],
        camera_matrix=tuple(np.ravel(matrix)),
        distortion_coefficients=tuple(np.ravel(distortion)),
    )
    return Calibrated(lens, float(error), len(views))
