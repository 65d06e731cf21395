"""The pixels of ROS's image messages: grey rows, or rows of blue, green and red."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from minifleet.errors import BadInput

# Bytes for each pixel, and OpenCV's conversion. OpenCV names a Bayer pattern by its second row.
_ENCODINGS = {
    "mono8": (1, ""),
    "8UC1": (1, ""),
    "mono16": (2, ""),
    "bgr8": (3, ""),
    "8UC3": (3, ""),
    "rgb8": (3, "RGB2BGR"),
    "bgra8": (4, "BGRA2BGR"),
    "rgba8": (4, "RGBA2BGR"),
    "yuyv": (2, "YUV2BGR_YUY2"),
    "yuv422_yuy2": (2, "YUV2BGR_YUY2"),
    "uyvy": (2, "YUV2BGR_UYVY"),
    "yuv422": (2, "YUV2BGR_UYVY"),
    "bayer_rggb8": (1, "BayerBG2BGR"),
    "bayer_bggr8": (1, "BayerRG2BGR"),
    "bayer_gbrg8": (1, "BayerGR2BGR"),
    "bayer_grbg8": (1, "BayerGB2BGR"),
}


def raw_pixels(message: Any) -> NDArray[np.uint8]:
    if message.encoding not in _ENCODINGS:
        raise BadInput(f"an image is {message.encoding}; send one of {', '.join(_ENCODINGS)}")
    (depth, conversion), width, height = _ENCODINGS[message.encoding], message.width, message.height
    unpaired = conversion.startswith("YUV") and width % 2
    if unpaired or not 0 < width * depth * height <= message.step * height == len(message.data):
        raise BadInput(f"{len(message.data)} bytes make no {width} x {height} {message.encoding}")
    rows = np.frombuffer(message.data, np.uint8).reshape(height, message.step)
    pixels = rows[:, : width * depth].reshape(height, width, depth)
    if conversion:
        import cv2

        return np.asarray(cv2.cvtColor(pixels, getattr(cv2, f"COLOR_{conversion}")), np.uint8)
    highest_byte = 0 if message.is_bigendian else -1
    return np.ascontiguousarray(pixels if depth == 3 else pixels[..., highest_byte])


def decompressed_pixels(message: Any) -> NDArray[np.uint8]:
    import cv2

    data = np.frombuffer(message.data, np.uint8)
    if (pixels := cv2.imdecode(data, cv2.IMREAD_ANYCOLOR) if data.size else None) is None:
        raise BadInput(f"a compressed image ({message.format}) cannot be read; send JPEG or PNG")
    return np.asarray(pixels, np.uint8)
