"""Images and videos, as rows of blue, green and red."""

import io
import os
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray
from PIL import Image, ImageOps, UnidentifiedImageError

from minifleet.errors import BadInput
from minifleet.files.store import write_atomically
from minifleet.files.text import read_bytes

VIDEO_SUFFIXES = (".avi", ".m4v", ".mkv", ".mov", ".mp4", ".webm")
MAX_PIXELS = 64_000_000


def read_picture(path: Path) -> NDArray[np.uint8]:
    """Upright, if the file says how the camera was held."""
    try:
        with Image.open(io.BytesIO(read_bytes(path))) as opened:
            if opened.width * opened.height > MAX_PIXELS:
                raise Image.DecompressionBombError
            image = ImageOps.exif_transpose(opened) or opened
            if image.mode.startswith("I"):  # 16 bits of grey, which `convert` would clip
                image = Image.fromarray((np.asarray(image) >> 8).astype(np.uint8))
            return np.ascontiguousarray(np.asarray(image.convert("RGB"))[..., ::-1])
    except Image.DecompressionBombError:
        raise BadInput(f"{path}: more than {MAX_PIXELS:,} pixels; scale it down") from None
    except UnidentifiedImageError:
        raise BadInput(f"{path}: not an image that can be read; use PNG or JPEG") from None
    except (OSError, SyntaxError, ValueError) as error:
        raise BadInput(f"{path}: the image is damaged: {error}") from None


def read_video(path: Path) -> Iterator[NDArray[np.uint8]]:
    os.environ.setdefault("OPENCV_FFMPEG_LOGLEVEL", "-8")  # a bad file gets our message alone
    import cv2

    if not path.is_file():
        raise BadInput(f"{path}: no such file")
    logging: Any = getattr(cv2.utils, "logging", cv2)  # OpenCV 4.6 has it at the top
    logging.setLogLevel(0)
    video = cv2.VideoCapture(str(path.resolve()))
    try:
        read, frame = video.read()
        if not read:
            raise BadInput(f"{path}: not a video that can be read; use MP4 or AVI")
        while read:
            yield np.asarray(frame, dtype=np.uint8)
            read, frame = video.read()
    finally:
        video.release()


def read_frames(path: Path) -> Iterable[tuple[int | None, NDArray[np.uint8]]]:
    """A video's frames with their numbers, or a picture with None."""
    is_video = path.suffix.lower() in VIDEO_SUFFIXES
    return enumerate(read_video(path)) if is_video else [(None, read_picture(path))]


def write_picture(path: Path, pixels: NDArray[np.uint8]) -> None:
    """As PNG."""
    content = io.BytesIO()
    Image.fromarray(pixels[..., ::-1]).save(content, "PNG")
    write_atomically(path, content.getvalue())
