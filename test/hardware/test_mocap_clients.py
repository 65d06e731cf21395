import socket
import time
from contextlib import closing

import pytest

from hardware.equipment import times, until
from minifleet.hardware.natnet_client import NatNetClient, NatNetSettings
from minifleet.hardware.qualisys import QualisysClient, QualisysSettings
from minifleet.model.values import MocapFrame, RigidBody
from minifleet.sim.rigs import LOOPBACK, free_port
from minifleet.sim.rigs.motive import GROUP, Motive
from minifleet.sim.rigs.qtm import Qtm

NAMES = ["lost", "truck"]
TRUCK = RigidBody("truck", 1.25, -0.5, 2.5)


def natnet_client(port, data_port, multicast=False):
    stream = {"data_port": data_port, "multicast": multicast, "group": GROUP}
    return NatNetClient(NatNetSettings(server=LOOPBACK, command_port=port, **stream))


def watch(server, client, condition=lambda frame: True):
    """Streams the truck until a frame that names it meets the condition."""

    def step():
        now = time.monotonic()
        server.serve()
        server.send(MocapFrame(now - 0.03, (TRUCK,)), now)
        named = [f for f in client.receive(now) if "truck" in [body.name for body in f.bodies]]
        return named and condition(named[-1]) and named[-1]

    return until(step)


def assert_shows_the_truck(frame):
    (body,) = frame.bodies
    assert (body.id, body.x, body.y, body.heading) == pytest.approx((2, 1.25, -0.5, 2.5), abs=1e-6)


@pytest.mark.parametrize("multicast", [False, True])
@pytest.mark.parametrize("version", [(2, 5), (2, 9), (3, 0), (4, 0), (4, 1), (4, 5)])
def test_natnet_takes_its_version_and_names_from_the_server(version, multicast):
    with closing(Motive(NAMES, version, multicast)) as server:
        told = (server.data_port, multicast) if version < (3, 0) else (free_port(), not multicast)
        with closing(natnet_client(server.port, *told)) as client:
            assert_shows_the_truck(watch(server, client))
            assert client.server.version == version


@pytest.mark.parametrize("size", [0, 4])
def test_natnet_gets_names_from_a_server_that_knows_only_one_form_of_the_request(size):
    with closing(Motive(NAMES)) as server, closing(natnet_client(server.port, 1)) as client:
        server.model_request_sizes = {size}
        assert_shows_the_truck(watch(server, client))


def test_natnet_asks_again_when_a_body_without_a_name_appears():
    with closing(Motive(["lost"])) as server, closing(natnet_client(server.port, 1)) as client:
        for _ in range(5):
            server.serve()
            client.receive(time.monotonic())
        server.names.append("truck")
        assert_shows_the_truck(watch(server, client))


def test_natnet_frames_carry_their_exposure_even_out_of_a_backlog():
    with closing(Motive(NAMES)) as server, closing(natnet_client(server.port, 1)) as client:
        watch(server, client)
        client.receive(start := time.monotonic())
        for sent in (start + 0.1, start + 0.2, start + 0.3):
            server.send(MocapFrame(sent - 0.03, (TRUCK,)), sent)
        frames = []
        until(lambda: frames.extend(client.receive(start + 0.3)) or len(frames) >= 3)
        assert [f.stamp - start for f in frames[-3:]] == pytest.approx([0.07, 0.17, 0.27], abs=1e-4)


def test_natnet_waits_for_its_server_and_follows_it_through_an_upgrade():
    port = free_port()
    with closing(natnet_client(port, free_port())) as client:
        assert client.receive(time.monotonic()) == []
        assert "no answer from Motive" in client.problem(time.monotonic())
        for version in [(2, 9), (4, 1)]:
            with closing(Motive(NAMES, version, port=port)) as server:
                assert_shows_the_truck(watch(server, client, times(3)))
            assert client.server.version == version


def test_natnet_says_when_the_server_answers_but_does_not_stream():
    with closing(Motive(NAMES)) as server, closing(natnet_client(server.port, 1)) as client:
        until(lambda: server.serve() or client.receive(time.monotonic()) or client.server)
        assert "no frames arrive" in client.problem(time.monotonic())


def test_natnet_shrugs_off_noise_on_its_port():
    with closing(Motive(NAMES)) as server, closing(natnet_client(server.port, 1)) as client:
        watch(server, client)
        with socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as noise:
            for data in (b"", b"\x07", b"\x07\x00\x04\x00abcd", b"\x01\x00\x00\x00"):
                noise.sendto(data, (LOOPBACK, server.data_port))
        assert_shows_the_truck(watch(server, client, times(3)))


def test_qualisys_waits_for_its_server_and_connects_again():
    with socket.create_server((LOOPBACK, 0)) as probe:
        port = probe.getsockname()[1]
    with closing(QualisysClient(QualisysSettings(server=LOOPBACK, port=port))) as client:
        assert "no answer from QTM" in client.problem(time.monotonic())
        for _ in range(2):
            with closing(Qtm(NAMES, port)) as server:
                assert_shows_the_truck(watch(server, client, times(5)))


def test_qualisys_reads_the_names_again_when_the_bodies_are_reordered():
    with closing(Qtm(NAMES)) as server:
        settings = QualisysSettings(server=LOOPBACK, port=server.port)
        with closing(QualisysClient(settings)) as client:
            watch(server, client)
            server.rename(NAMES[::-1])
            assert watch(server, client, lambda f: f.bodies[0].id == 1).bodies[0].x == 1.25
