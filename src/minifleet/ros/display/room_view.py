"""The whole room in standard messages: its map, its markers, /tf and each vehicle."""

from collections.abc import Callable
from typing import Any

from minifleet.ros.display import rviz_messages
from minifleet.ros.display.medium import Medium, Outlet
from minifleet.ros.display.rviz_messages import MARKERS, TRANSFORMS
from minifleet.ros.display.vehicle_view import VehicleView
from minifleet.ros.pose_cache import PoseCache
from minifleet.ros.room import describe_room
from minifleet.stack.scenario import Backend, Scenario


class RoomView:
    def __init__(
        self, medium: Medium, scenario: Scenario, backend: Backend, with_tf: bool = True
    ) -> None:
        self._medium, make = medium, medium.make
        self.room = describe_room(scenario, backend)
        self._vehicles = [VehicleView(medium, scenario, m, backend) for m in scenario.members]
        self._places = PoseCache(self.room)
        self._bodies = medium.outlet("/markers/bodies", MARKERS)
        floor = medium.outlet("/markers/floor", MARKERS, kept=True)
        grid = medium.outlet("/map", "nav_msgs/msg/OccupancyGrid", kept=True)
        self._unmade: dict[Outlet, Callable[[], Any]] = {  # large, so made when first wanted
            floor: lambda: rviz_messages.floor_markers(make, self.room.floor),
            grid: lambda: rviz_messages.occupancy_grid(make, scenario.world),
        }
        self._tf = medium.outlet("/tf", TRANSFORMS) if with_tf else None
        if with_tf:
            fixed = [
                link for v in self._vehicles if v.owns_frames for link in v.frames.fixed_links()
            ]
            medium.outlet("/tf_static", TRANSFORMS, kept=True).send(
                rviz_messages.transforms(make, fixed)
            )

    def show(self) -> None:
        make, places, on_tf = self._medium.make, self._places, bool(self._tf and self._tf.wanted)
        for outlet in [outlet for outlet in self._unmade if outlet.wanted]:
            outlet.send(self._unmade.pop(outlet)())
        placing = on_tf or self._bodies.wanted or any(v.needs_place for v in self._vehicles)
        for topic in places.topics:
            for value in self._medium.take(topic, placing):
                places.hear(value)
        links = [
            link for v in self._vehicles for link in v.show(places if placing else None, on_tf)
        ]
        if self._tf and links:
            self._tf.send(rviz_messages.transforms(make, links))
        if self._bodies.wanted:
            seen = {
                name: place.outlines for name, place in places.places.items() if not place.stale
            }
            self._bodies.send(rviz_messages.body_markers(make, self.room.floor, seen, places.loose))
