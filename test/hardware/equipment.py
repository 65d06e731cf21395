"""Vehicles and helpers for the tests of the hardware links."""

import time

import cv2
import numpy as np
from hypothesis import settings
from serial.tools.list_ports_common import ListPortInfo

from minifleet.model.values import DriveCommand
from minifleet.model.vehicle import Vehicle
from stage import wait_until

seeded = settings(max_examples=40)

BODY = {"front": 0.1, "rear": 0.05, "width": 0.14}
DIFFERENTIAL = {"drive": "differential", "track_width": 0.12, "body": BODY}
ACKERMANN = {
    "drive": "ackermann",
    "wheelbase": 0.26,
    "max_steer": 0.5,
    "max_speed": 1,
    "body": BODY,
}


def vehicle(geometry, **blocks):
    return Vehicle.model_validate({"format": 1, "name": "test", "geometry": geometry, **blocks})


def line_sensors(count):
    return {"positions": [[0.05, 0.03 - 0.02 * index] for index in range(count)]}


def usb_port(path, usb_id, serial_number):
    port = ListPortInfo(path, skip_link_detection=True)
    port.vid, port.pid = (int(part, 16) for part in usb_id.split(":"))
    port.serial_number = serial_number
    return port


def write_video(path, greys):
    writer = cv2.VideoWriter(str(path), cv2.VideoWriter.fourcc(*"MJPG"), 50, (64, 48))
    for grey in greys:
        writer.write(np.full((48, 64, 3), grey, np.uint8))
    writer.release()
    return str(path)


def until(condition, limit=30.0):
    return wait_until(condition, lambda: time.sleep(0.01), limit)


def drive(board, condition, **command):
    """Keeps commanding the board until its readings meet the condition, and returns those."""

    def step():
        readings = board.receive(time.monotonic())
        now = time.monotonic()
        board.send(now, DriveCommand(**{"stamp": now} | command))
        return readings and condition(readings) and readings

    return until(step)


def times(count):
    """A condition that holds at its `count`-th try."""
    tries = iter(range(count - 1, -1, -1))
    return lambda *_: next(tries) == 0
