"""The topics by which a vehicle is ordered about. They need none of the numeric libraries."""

from minifleet.model import orders
from minifleet.stack.ports import Delivery, Topic

ORDER = Topic("order", orders.Order, Delivery.RELIABLE)
HALT = Topic("/stop_all", orders.Halt, Delivery.KEPT)
STATUS = Topic("status", orders.Status)
