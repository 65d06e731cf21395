"""Keeps a gap to the vehicle ahead, by setting the line follower's pace."""

import math

from minifleet.behaviour.line.platooning import GapKeeper, PlatoonSettings, last_in_line
from minifleet.control.line_scores import LineScores
from minifleet.control.pure_pursuit import by_tape
from minifleet.control.stopping import Braking
from minifleet.errors import BadInput
from minifleet.model.line_values import LineState
from minifleet.model.orders import Order, OrderKind, Progress
from minifleet.model.vehicle import Block
from minifleet.stack.component import Context
from minifleet.stack.vehicle.line_pilot import LINE_STATE, LinePilot

WORD_AGE = 0.35  # s; the other vehicle's link may be slow
FORMING = 0.5  # s after the order, in which those who named the same leader sort themselves out
SPARE_GAP = 2 / 3  # of the stop distance, beyond it
TOO_NEAR = "it keeps a longer gap, to be able to stop; slow the leader down"


class Platoon(LinePilot[PlatoonSettings]):
    settings_type = PlatoonSettings
    orders = (OrderKind("platoon", needs=("leader", "gap"), endless=True),)
    drains_line = True

    @classmethod
    def defaults(cls, context: Context) -> Block:
        geometry = context.vehicle.geometry
        catch_up = min(0.2 * geometry.max_speed, 0.4 * geometry.body.length)
        return {
            "catch_up": round(catch_up, 3),
            "stop_distance": round(0.3 * geometry.body.length, 3),
        }

    def __init__(self, context: Context, settings: PlatoonSettings) -> None:
        super().__init__(context, settings)
        names = [m.name for m in context.scenario.members if m.vehicle.sensors.line]
        self._seniors = names[: names.index(context.namespace)]
        self.others = {
            name: self.reads(LINE_STATE.of(name), WORD_AGE, queued=False)
            for name in names
            if name != context.namespace
        }
        self.scores = LineScores()
        self.keeper: GapKeeper
        self.ahead = self._next_ahead = ""  # and whom that vehicle follows, in case it leaves

    def begin(self, now: float, order: Order) -> None:
        if not self.context.vehicle.sensors.facing():
            raise BadInput("a platoon needs a range sensor that faces ahead")
        if order.leader == self.context.namespace:
            raise BadInput("a vehicle cannot follow itself")
        self.context.scenario.member(order.leader)
        if order.gap < (least := (1 + SPARE_GAP) * self.settings.stop_distance - 1e-9):
            raise BadInput(f"a gap of {order.gap:g} m is too small; give {least:.3g} m or more")
        self._follow(last_in_line(order.leader, self._chain(now, list(self.others))), now)
        self._formed_at = now + FORMING
        self.line_states.drain()

    def pursue(self, now: float, order: Order) -> Progress:
        self.line(now, order)
        if now < self._formed_at:
            self._follow(last_in_line(self.ahead, self._chain(now, self._seniors)), now, False)
        lead = self._word(now)
        if lead and lead.on_line:
            self._next_ahead = lead.follows or self._next_ahead
        elif lead and self._next_ahead not in ("", self.context.namespace):
            self._follow(self._next_ahead, now)
            lead = self._word(now)
        elif lead:
            return self.done(f"{self.ahead} has left the line")
        for state in self.line_states.drain():
            self.keeper.observe(state, lead, order.gap)
            self.scores.add_echo(state.stamp, state.echo, order.gap)
        vehicle, response = self.context.vehicle, self.proposer.response
        braking = Braking.of(vehicle, response, sensing=response.delay)
        speed, servo, text = self.keeper.spacing(self.settings, lead, order.gap, braking.reaction)
        self.figures["C3"], self.figures["gap"] = self.scores.c3, self.keeper.filter.gap
        if not lead:
            self.warning = f"no word from {self.ahead}"
        else:
            too_near = self.settings.stop_distance + braking.distance(lead.intent) > order.gap
            self.warning = TOO_NEAR if too_near else ""
        stop = math.nan if math.isnan(self.keeper.filter.gap) else self.settings.stop_distance
        return self.pace(
            now,
            order,
            f"{text} {self.ahead}",
            0.0,
            by_tape(speed),
            servo=servo,
            stop_distance=stop,
            follows=self.ahead,
        )

    def idle(self, now: float) -> None:
        self.warning = ""

    def _follow(self, name: str, now: float, afresh: bool = True) -> None:
        if afresh or name != self.ahead:
            self.ahead, self._next_ahead = name, ""
            own, lead = self.context.vehicle, self.context.scenario.member(name).vehicle
            self.keeper = GapKeeper(own, lead, self.line_states.require(now).speed)

    def _word(self, now: float) -> LineState | None:
        port = self.others.get(self.ahead)
        return port.fresh(now) if port else None

    def _chain(self, now: float, names: list[str]) -> dict[str, str]:
        """Whom each of these vehicles follows."""
        states = {name: self.others[name].fresh(now) for name in names}
        return {name: state.follows for name, state in states.items() if state and state.follows}
