"""The topics that every kind of vehicle shares. Others stand beside their components."""

from minifleet.model import navigation, orders, values
from minifleet.stack import order_topics
from minifleet.stack.ports import Delivery, Topic

# Sense and estimate
READINGS = Topic("readings", values.Readings)
IMAGE = Topic("image", values.Image)
SIGHTING = Topic("sighting", values.Sighting)
TRAFFIC = Topic("/traffic", navigation.Traffic)
STATE = Topic("state", values.State)

# Decide
ORDER, HALT, STATUS = order_topics.ORDER, order_topics.HALT, order_topics.STATUS
PROGRESS = Topic("progress", orders.Progress)
HEALTH = Topic("health", orders.Health)

# Plan and follow
PLAN_REQUEST = Topic("plan_request", navigation.PlanRequest, Delivery.RELIABLE)
PLAN = Topic("plan", navigation.PlanReply, Delivery.KEPT)
PERMIT = Topic("permit", navigation.Permit)
CLAIM = Topic("claim", navigation.Claim)
GRANTS = Topic("/grants", navigation.Grants)
TRACKING = Topic("tracking", navigation.Tracking)

# Act
VELOCITY = Topic("cmd_vel", values.Velocity)
PROPOSAL = Topic("proposal", values.DriveCommand)
STOP_DISTANCE = Topic("stop_distance", values.StopDistance)
COMMAND = Topic("command", values.DriveCommand)
ACTUATION = Topic("actuation", values.Actuation)
