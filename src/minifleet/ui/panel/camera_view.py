"""The camera's picture, with the lane drawn over it."""

from qtpy.QtCore import QRect, QRectF, Qt
from qtpy.QtGui import QImage, QPainter, QPaintEvent
from qtpy.QtWidgets import QWidget

from minifleet.model.values import Image
from minifleet.ros.operator.vehicle_link import VehicleLink
from minifleet.ros.room import OVERLAY
from minifleet.ui.panel import style

STALE_AFTER = 1.0  # s
HEIGHT = 222  # pixels


class CameraView(QWidget):
    def __init__(self) -> None:
        super().__init__()
        self.picture: Image | None = None
        self._notice = ""
        self.setFixedHeight(HEIGHT)

    def show_vehicle(self, link: VehicleLink | None) -> None:
        shown = self.picture, self._notice
        self.setVisible(bool(link and link.about.sensors.camera))
        if not (link and link.about.sensors.camera):
            self.picture = None
        elif (subscription := link.detail(OVERLAY)).latest is None:
            self.picture, self._notice = None, "Waiting for a picture…"
        else:
            self.picture = subscription.latest
            self._notice = (
                f"No picture for {subscription.age:.0f} s" if subscription.age > STALE_AFTER else ""
            )
        if shown != (self.picture, self._notice):
            self.update()

    def paintEvent(self, event: QPaintEvent) -> None:
        with QPainter(self) as painter:
            if self.picture:
                height, width = self.picture.pixels.shape[:2]
                data = self.picture.pixels.tobytes()
                image = QImage(data, width, height, 3 * width, QImage.Format.Format_BGR888)
                box = QRect(self.rect())
                box.setSize(image.size().scaled(box.size(), Qt.AspectRatioMode.KeepAspectRatio))
                box.moveCenter(self.rect().center())
                painter.setRenderHint(QPainter.RenderHint.SmoothPixmapTransform)
                painter.setOpacity(0.2 if self._notice else 1.0)
                painter.drawImage(QRectF(box), image)
                painter.setOpacity(1.0)
            painter.setPen(style.colour(style.MUTED))
            painter.drawText(self.rect(), style.CENTRE, self._notice)
