"""A network camera on loopback: Motion JPEG over HTTP, which OpenCV opens as a stream."""

import contextlib
import socket

import cv2

from minifleet.model.values import Image
from minifleet.sim.rigs import LOOPBACK

_ANSWER = b"HTTP/1.0 200 OK\r\nContent-Type: multipart/x-mixed-replace; boundary=frame\r\n\r\n"
_PART = b"--frame\r\nContent-Type: image/jpeg\r\nContent-Length: %d\r\n\r\n%b\r\n"


class NetworkCamera:
    def __init__(self) -> None:
        self._listener = socket.create_server((LOOPBACK, 0))
        self._listener.setblocking(False)
        self.address = f"http://{LOOPBACK}:{self._listener.getsockname()[1]}/camera.mjpg"
        self._unsent: dict[socket.socket, bytes] = {}

    def send(self, image: Image) -> None:
        """A viewer that is still behind with an earlier picture misses this one."""
        with contextlib.suppress(BlockingIOError):
            viewer, _ = self._listener.accept()
            viewer.setblocking(False)
            viewer.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
            self._unsent[viewer] = _ANSWER
        for viewer, unsent in list(self._unsent.items()):
            data = unsent or _part(image)
            try:
                self._unsent[viewer] = data[viewer.send(data) :]
            except BlockingIOError:
                pass
            except OSError:
                viewer.close()
                del self._unsent[viewer]

    def close(self) -> None:
        for link in (self._listener, *self._unsent):
            link.close()


def _part(image: Image) -> bytes:
    jpeg = cv2.imencode(".jpg", image.pixels)[1].tobytes()
    return _PART % (len(jpeg), jpeg)
