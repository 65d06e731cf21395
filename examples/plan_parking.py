"""Plan the truck into a loading bay, then find which bay is the cheapest to drive to."""

from minifleet import Planner, PlannerSettings, load_vehicle, load_world

truck, yard = load_vehicle("lego_truck").geometry, load_world("yard")
plan = Planner(truck).plan(yard, start=(1.0, 1.5, 0.3), goal=yard.spots[0].parked_pose(truck))
print(f"{plan.length:.2f} m with {plan.cusps} cusp(s), ending at {plan.poses[-1].round(3)}")

careful = Planner(truck, PlannerSettings(cusp_penalty=10, clearance=0.5, closeness_penalty=5))
bays = [spot for spot in yard.spots if spot.kind == "bay"]
index, plan = careful.plan_to_cheapest(yard, (7, 3, 2), [bay.parked_pose(truck) for bay in bays])
print(f"{bays[index].name} is the cheapest, at {plan.cost:.1f} s")
