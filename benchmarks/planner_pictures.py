"""Draws docs/images/planning.png: `python -m benchmarks.planner_pictures`."""

from matplotlib.figure import Figure

from benchmarks import planner_cases as cases
from benchmarks.harness import ROOT
from minifleet.model.vehicle import load_vehicle
from minifleet.planning.planner import Planner
from minifleet.ui.drawing import draw_world, save
from minifleet.ui.plan_picture import draw_manoeuvre, view_of
from minifleet.world.loading import load_world


def main() -> None:
    car, truck = (load_vehicle(name).geometry for name in ("tpcap_car", "lego_truck"))
    yard, train = load_world("yard"), cases.random_vehicle(3, trailers=3)
    queries = {
        "A spot 11 % longer than the car": (car, cases.tight_kerb(car, spare=0.11)),
        "The truck, from facing a wall": (
            truck,
            (yard, (2.2, 5.1, 1.5, 0.3, -0.3), yard.spots[1].parked_pose(truck)),
        ),
        "Three trailers, in reverse": (train, cases.cluttered_query(train, "reverse", 1013)),
        "Three trailers, out of a dead end": (
            train,
            cases.cluttered_query(train, "dead end", 1012),
        ),
    }
    figure = Figure(figsize=(10, 8), layout="constrained")
    for axes, (title, (geometry, query)) in zip(
        figure.subplots(2, 2).flat, queries.items(), strict=True
    ):
        plan = Planner(geometry).plan(*query)
        draw_world(axes, query[0], view_of(geometry, plan))
        draw_manoeuvre(axes, geometry, plan)
        axes.set_title(f"{title}: {plan.cusps} cusp(s)", size=10)
    (folder := ROOT / "docs" / "images").mkdir(exist_ok=True)
    save(figure, folder / "planning.png", dpi=85)


if __name__ == "__main__":
    main()
