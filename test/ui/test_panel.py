"""The real widget and the terminal commands, against one room of real nodes."""

import contextlib
import io
import math
import sys
import time
from types import SimpleNamespace

import psutil
import pytest
from qtpy.QtCore import QPoint, QPointF, Qt
from qtpy.QtTest import QTest

from minifleet.errors import BadInput
from minifleet.files.bundled import locate
from minifleet.model.vehicle import load_vehicle
from minifleet.sim.truth import TRUTH
from minifleet.stack import topics
from minifleet.stack.scenario import load_scenario
from minifleet.ui.cli import build_app
from stage import wait_until

pytestmark = pytest.mark.xdist_group("realtime")

LEFT = Qt.MouseButton.LeftButton
WORLD = """
format: 1
bounds: [0, 0, 8, 6]
spots: [{name: bay, kind: bay, pose: [2, 5.49, -1.570796], size: [0.98, 0.3]}]
graph:
  nodes: {west: [1, 1], middle: [4, 1], east: [7, 1]}
  edges: [{between: [west, middle]}, {between: [middle, east]}]
"""
SCENARIO = """
format: 1
world: world.yaml
duration: 3000
vehicles:
  - {name: truck, vehicle: truck.yaml, start: [2.0, 5.1, -1.570796]}
  - {name: rover, vehicle: ev3_rover, start: [1.2, 1, 0]}
"""


def until(found, limit=90):
    return wait_until(found, lambda: QTest.qWait(10), limit)


@pytest.fixture(scope="module")
def room(ros, qapp, tmp_path_factory):
    from minifleet.ros.session import Session
    from minifleet.ros.subscriptions import PolledSubscription, polled_node
    from minifleet.ui.panel.window import Panel

    folder = tmp_path_factory.mktemp("room")
    truck = locate("vehicle", "lego_truck").read_text()
    for name, text in {"world": WORLD, "room": SCENARIO, "truck": truck}.items():
        (folder / f"{name}.yaml").write_text(text)
    options = "--stay", "--processes", "vehicle", "--no-pictures"
    command = [sys.executable, "-m", "minifleet", "run", "room.yaml", *options]
    with psutil.Popen(command, cwd=folder) as run, Session() as session:
        panel, judge = Panel(), polled_node(session, "judge")
        try:
            panel.show()
            truths = PolledSubscription(judge, TRUTH, depth=100)
            commands = [
                PolledSubscription(judge, topics.COMMAND.of(name), 100)
                for name in ("truck", "rover")
            ]
            until(lambda: panel.client.vehicles and truths.take(), limit=300)
            yield SimpleNamespace(
                panel=panel, run=run, folder=folder, truths=truths, commands=commands
            )
        finally:
            panel.close()
            judge.destroy_node()
            run.terminate()


@pytest.fixture
def panel(room):
    panel, links = room.panel, room.panel.client.vehicles.values()
    panel.stop_all(False)
    for link in links:
        link.cancel()
    until(lambda: all((s := v.current) and s.ready and not (s.order.do or s.halted) for v in links))
    panel.activateWindow()
    choose(panel, "truck")
    return panel


def truth(room, name):
    room.truths.take()
    return next(vehicle for vehicle in room.truths.latest.vehicles if vehicle.name == name)


def child_running(room, word):
    return next(child for child in room.run.children() if word in child.cmdline())


def choose(panel, name):
    row = list(panel.client.vehicles).index(name)
    QTest.mouseClick(panel.fleet, LEFT, pos=QPoint(50, 25 + 50 * row))
    until(lambda: panel.card.link.name == name and panel.card.pad.isEnabled())


def press(panel, order):
    QTest.mouseClick(panel.card.buttons.rows[order].button, LEFT)


def at(panel, x, y):
    return panel.map.to_pixels().map(QPointF(x, y)).toPoint()


def minifleet(*words):
    with contextlib.redirect_stdout(io.StringIO()) as printed:
        build_app(words[0])(words, standalone_mode=False)
    return printed.getvalue()


def test_a_click_parks_the_truck(room, panel):
    press(panel, "park_bay")
    until(lambda: 0 < panel.card.progress.value() < 1000)
    until(lambda: "succeeded" in panel.card.news.text() or "failed" in panel.card.news.text())
    assert panel.card.news.text().endswith("succeeded: parked in bay")
    scenario = load_scenario(room.folder / "room.yaml")
    geometry = scenario.member("truck").vehicle.geometry
    assert scenario.world.spots[0].holds(geometry, truth(room, "truck").pose)
    until(lambda: "parked in bay" in panel.log.toPlainText())


def test_each_vehicle_has_the_buttons_of_its_own_orders(panel):
    assert {"park_parallel", "park_here"} <= panel.card.buttons.rows.keys()
    assert "route_to" not in panel.card.buttons.rows
    choose(panel, "rover")
    assert "park_parallel" not in panel.card.buttons.rows
    assert panel.card.buttons.rows["platoon"].order().leader == "truck"
    until(lambda: "Line sensors" in panel.tiles.shown)
    until(lambda: not panel.tiles.shown["Battery"].stale)
    assert panel.tiles.shown["Battery"].text.startswith(("7.", "8."))


def test_a_drag_gives_a_pose_and_cancel_ends_the_order(panel):
    press(panel, "park_here")
    QTest.mousePress(panel.map, LEFT, pos=at(panel, 5, 3))
    QTest.mouseRelease(panel.map, LEFT, pos=at(panel, 6, 4))
    order = until(lambda: (s := panel.card.link.current) and s.order.do and s.order)
    assert (order.do, order.pose) == ("park_here", pytest.approx((5, 3, math.pi / 4), abs=0.03))
    QTest.mouseClick(panel.card.cancel, LEFT)
    until(lambda: panel.card.news.text() == "Park here cancelled")


def seconds_to_stop(room, panel):
    """From the press until the last vehicle is told to stand. Both are driving by then."""

    def driving():
        for link in panel.client.vehicles.values():
            link.drive(0.1, 0.0)
        return all(truth(room, name).speed > 0.05 for name in panel.client.vehicles)

    def standing():
        for link in panel.client.vehicles.values():
            link.drive(0.1, 0.0)  # so that it is not silence that stops them
        for (
            subscription,
            stamps,
        ) in stops.items():  # as they come: only the last few are kept
            stamps += [c.stamp for c in subscription.take() if c.stamp > pressed and not c.order]
        speeds = [truth(room, name).speed for name in panel.client.vehicles]
        return all(stops.values()) and all(abs(speed) < 1e-3 for speed in speeds)

    stops = {subscription: [] for subscription in room.commands}
    for name in panel.client.vehicles:
        minifleet("order", name, "drive", "--no-wait")
    until(driving)
    pressed = time.time()
    QTest.mouseClick(panel.stop, LEFT)
    until(standing)
    return max(map(min, stops.values())) - pressed


def test_stop_all_stops_every_vehicle_and_holds_until_released(room, panel):
    for _ in range(3):  # a busy machine can only add to the delay
        QTest.mouseClick(panel.release, LEFT)
        until(lambda: not panel.client.halted)
        if (delay := seconds_to_stop(room, panel)) < 0.3:
            break
    assert delay < 0.3
    until(lambda: panel.stop.text() == "ALL HELD")
    QTest.mouseClick(panel.stop, LEFT)  # a second press must not release it
    press(panel, "park_bay")
    until(lambda: "refused: stop-all is engaged" in panel.card.news.text())
    assert "released" in minifleet("order", "--release")
    until(lambda: not panel.client.halted)


@pytest.mark.parametrize("key", [Qt.Key.Key_Space, Qt.Key.Key_Escape])
def test_a_key_stops_all_even_with_the_focus_on_a_button(panel, key):
    panel.card.buttons.rows["unpark"].button.setFocus()
    QTest.keyClick(panel.windowHandle(), key)
    assert panel.client.halted and panel.card.link.waiting is None
    until(lambda: not panel.client.unconfirmed())


@pytest.mark.parametrize("loss", ["key", "focus"])
def test_keyboard_driving_stops_when_the_key_or_the_focus_is_lost(room, panel, loss):
    choose(panel, "rover")
    QTest.mouseClick(panel.card.pad, LEFT)
    QTest.keyPress(panel.card.pad, Qt.Key.Key_Up)
    until(lambda: truth(room, "rover").speed > 0.1)
    if loss == "key":
        QTest.keyRelease(panel.card.pad, Qt.Key.Key_Up)
    else:
        QTest.mouseClick(panel.project, LEFT)  # another window takes the keyboard
    until(lambda: truth(room, "rover").speed == 0, limit=10)
    assert truth(room, "rover").clearance > 0.2  # so it was no wall that stopped it
    if panel.projector:
        panel.projector.close()


def test_keyboard_driving_ends_and_the_panel_goes_on_when_the_display_restarts(room, panel):
    described, link = panel.client.room, panel.card.link
    QTest.mouseClick(panel.card.pad, LEFT)
    QTest.keyPress(panel.card.pad, Qt.Key.Key_Left)
    order = link.waiting
    until(lambda: link.status.latest.order.id == order.id)
    child_running(room, "minifleet.ros.display").kill()
    until(lambda: panel.client.room is not described)
    assert until(lambda: link.outcome_of(order.id)).result == "cancelled"


def test_clicks_close_a_road_and_drop_an_obstacle(panel):
    from minifleet.ui.panel.map_view import Tool

    QTest.mouseClick(panel.tools[Tool.ROAD], LEFT)
    for closed in ({frozenset(("middle", "east"))}, set()):
        QTest.mouseClick(panel.map, LEFT, pos=at(panel, 5.5, 1.02))
        until(lambda closed=closed: panel.client.closed_roads == closed)
    QTest.mouseClick(panel.tools[Tool.OBSTACLE], LEFT)
    QTest.mouseClick(panel.map, LEFT, pos=at(panel, 7, 5))
    QTest.mouseClick(panel.tools[Tool.OBSTACLE], LEFT)
    until(lambda: len(panel.client.pose_cache.loose))
    assert panel.client.pose_cache.loose[0].mean(axis=0) == pytest.approx((7, 5), abs=0.03)
    assert (
        panel.grab().toImage().pixelColor(panel.map.mapTo(panel, at(panel, 7, 5))).name()
        == "#b5743a"
    )


def test_a_parameter_is_checked_applied_and_saved_only_on_request(room, panel):
    form, file = panel.tuning, room.folder / "truck.yaml"

    def enter(text):
        form.editors["patience"].setText(text)
        QTest.keyClick(form.editors["patience"], Qt.Key.Key_Return)

    form.nodes.setCurrentText("arbiter")
    panel.tabs.setCurrentWidget(form)
    until(lambda: "patience" in form.editors)
    enter("-1")
    until(lambda: "greater than 0" in form.verdict.text())
    assert form.editors["patience"].text() == "5"
    enter("7.5")
    until(lambda: "is now 7.5" in form.verdict.text())
    assert minifleet("param", "truck", "arbiter").startswith("arbiter.patience=7.5")
    assert "arbiter" not in load_vehicle(file).components
    QTest.mouseClick(form.save, LEFT)
    until(lambda: "saved" in form.verdict.text())
    assert load_vehicle(file).components["arbiter"] == {"patience": 7.5}
    minifleet("param", "truck", "arbiter.patience=6", "--save")
    assert load_vehicle(file).components["arbiter"] == {"patience": 6.0}
    panel.tabs.setCurrentIndex(0)


def test_the_projector_follows_a_dragged_cross_and_remembers_it(panel):
    from minifleet.ui.panel.alignment import load_alignment

    QTest.mouseClick(panel.project, LEFT)
    projector = panel.projector
    corner = projector.to_pixels().map(QPointF(8, 6)).toPoint()
    moved = corner + QPoint(-40, 30)
    QTest.mousePress(projector, LEFT, pos=corner)
    QTest.mouseMove(projector, moved)
    QTest.mouseRelease(projector, LEFT, pos=moved)
    assert projector.to_pixels().map(QPointF(8, 6)).toPoint() == moved
    assert projector.place_on_floor("7.5, 6") and not projector.place_on_floor("-3, -3")
    assert load_alignment().floor[2] == (7.5, 6)
    QTest.keyClick(projector, Qt.Key.Key_Q)
    assert not projector.isVisible()


def test_the_terminal_shows_and_orders_the_same_vehicles(panel):
    assert minifleet("order", "rover", "stop") == "rover: stop succeeded: stopped\n"
    assert "stop succeeded" in minifleet("status").splitlines()[-1]
    for words, complaint in (
        (("truk", "stop"), "did you mean 'truck'"),
        (("truck", "go_to"), "go_to needs 'pose'"),
        (("truck", "go_to", "--pose=1;2"), "give x,y,heading"),
    ):
        with pytest.raises(BadInput, match=complaint):
            minifleet("order", *words)


def test_a_stale_number_has_a_question_mark_whatever_its_sign(ros):
    from minifleet.ui.commands.status import _cell
    from minifleet.ui.wording import Said

    cells = [_cell(Said(text, stale=True)).plain for text in ("0.20", "-0.20", "unknown")]
    assert cells == ["0.20?", "-0.20?", "unknown"]


def test_a_silent_vehicle_looks_stale(room, panel):
    process = child_running(room, "/truck/driver")
    until(lambda: panel.tiles.shown.get("Hitch angles"))
    process.suspend()
    try:
        until(lambda: panel.card.doing.text().startswith("Silent"))
        until(lambda: all(panel.tiles.shown[n].stale for n in ("Link", "Battery", "Position")))
        assert not panel.card.buttons.isEnabled()
        panel.stop_all()
        until(lambda: panel.stop.text() == "HELD, 1 unconfirmed")
    finally:
        process.resume()
    until(lambda: panel.stop.text() == "ALL HELD" and not panel.tiles.shown["Position"].stale)
