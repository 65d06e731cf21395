"""Carries out the orders that need a plan, by directing the planner and the follower."""

from typing import ClassVar

from minifleet.behaviour.parking.planned import Parking, ParkingSettings, ParkingStage, errand_for
from minifleet.model.orders import Order, OrderKind, Progress
from minifleet.stack.behaviour import Behaviour
from minifleet.stack.component import Context
from minifleet.stack.vehicle.navigator import Navigator

GO_TO = OrderKind("go_to", needs=("pose",), allows=("speed",))


class ParkingNode(Behaviour[ParkingSettings]):
    settings_type = ParkingSettings
    orders: ClassVar[tuple[OrderKind, ...]] = (
        GO_TO,
        OrderKind("park_here", needs=("pose",), allows=("speed",)),
        OrderKind("park_bay", allows=("spot", "speed")),
        OrderKind("park_parallel", allows=("spot", "speed")),
        OrderKind("park_somewhere", allows=("speed",)),
        OrderKind("unpark", allows=("speed",)),
    )
    needs = ("lattice_planner", "path_follower")
    room_nodes = ("dispatcher",)

    def __init__(self, context: Context, settings: ParkingSettings) -> None:
        super().__init__(context, settings)
        self.navigator = Navigator(self)

    def begin(self, now: float, order: Order) -> None:
        context = self.context
        world, geometry = context.scenario.world, context.vehicle.geometry
        self.parking = Parking(context.namespace, errand_for(order), world, geometry, self.settings)

    def pursue(self, now: float, order: Order) -> Progress:
        parking = self.parking
        parking.settings = self.settings
        parking.step(self.navigator.inputs(now))
        source = self.navigator.serve(now, parking, order)
        if (route := parking.route) is None:
            return self.working(parking.stage, source=source)
        spot = route.goal.name
        if parking.stage is ParkingStage.ARRIVED:
            return self.done(f"parked in {spot}" if spot else "arrived", route.goal.pose)
        text = f"driving to {spot or 'the goal'}" if source else parking.stage
        return self.working(text, parking.sample / len(route.plan.poses), source)


class Navigation(ParkingNode):
    """For a vehicle whose parking is another node's job."""

    orders = (GO_TO,)
