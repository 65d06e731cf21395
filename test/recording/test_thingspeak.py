"""Against a server of our own on loopback."""

import json
import math
import os
import threading
import time
from datetime import datetime
from http.server import BaseHTTPRequestHandler, HTTPServer
from itertools import pairwise

import pytest

from minifleet.errors import BadInput
from minifleet.recording.feed import Entry
from minifleet.recording.thingspeak import Uploader, parse_channel
from stage import minifleet, wait_until

KEY, START = "TESTKEY", 1_700_000_000


class Handler(BaseHTTPRequestHandler):
    def do_POST(self):
        service = self.server
        body = json.loads(self.rfile.read(int(self.headers["Content-Length"])))
        service.calls.append(time.time())
        service.answering.wait()
        sound = (self.path, body["write_api_key"]) == ("/channels/7/bulk_update.json", KEY)
        status = service.troubles.pop(0) if service.troubles else 202 if sound else 401
        if status == 202:
            service.batches.append(body["updates"])
        if status != "hang up":
            self.send_response(status)
            self.end_headers()

    def log_message(self, *_):
        pass


class Service(HTTPServer):
    def __init__(self):
        super().__init__(("127.0.0.1", 0), Handler)
        self.calls, self.batches, self.troubles, self.answering = [], [], [], threading.Event()
        self.answering.set()
        self.address = f"http://127.0.0.1:{self.server_port}/channels/7"
        self.warnings = []

    def uploader(self, period=0.2):
        return Uploader(parse_channel(self.address), period, self.warnings.append)

    @property
    def seconds(self):
        updates = (update for batch in self.batches for update in batch)
        return [datetime.fromisoformat(u["created_at"]).timestamp() - START for u in updates]


@pytest.fixture
def service(monkeypatch):
    monkeypatch.setenv("THINGSPEAK_WRITE_KEY", KEY)
    with Service() as server:
        threading.Thread(target=server.serve_forever, args=[0.02], daemon=True).start()
        yield server
        server.answering.set()
        server.shutdown()


def put(uploader, seconds):
    for second in seconds:
        uploader.put(Entry(START + second, (second, math.nan, math.inf, *[0.0] * 5), "é" * 200))


def test_it_keeps_within_the_limits(service):
    uploader = service.uploader()
    put(uploader, (tenth / 10 for tenth in range(20_000)))
    uploader.close()
    assert service.seconds == list(range(2000))
    assert max(map(len, service.batches)) <= 960
    assert min(later - earlier for earlier, later in pairwise(service.calls)) >= 0.2
    first = service.batches[0][0]
    assert "field2" not in first and "field3" not in first
    assert len(first["status"].encode()) <= 255


def test_no_row_is_lost_or_repeated_in_an_outage(service):
    service.troubles += ["hang up", 429, 503]
    uploader = service.uploader(period=0.05)
    put(uploader, range(30))
    wait_until(lambda: uploader.sent == 30)
    uploader.close()
    assert service.seconds == list(range(30))
    assert len(service.warnings) == 3


def test_the_next_upload_sends_what_a_wrong_key_held_back(service, monkeypatch):
    monkeypatch.setenv("THINGSPEAK_WRITE_KEY", "WRONGKEY")
    uploader = service.uploader()
    put(uploader, range(10))
    uploader.close()
    assert (uploader.waiting, len(service.calls)) == (10, 1)
    assert "THINGSPEAK_WRITE_KEY" in service.warnings[0]
    assert b"WRONGKEY" not in uploader.channel.outbox.read_bytes() + service.warnings[0].encode()
    monkeypatch.setenv("THINGSPEAK_WRITE_KEY", KEY)
    uploader = service.uploader()
    put(uploader, range(5, 15))
    uploader.close()
    assert service.seconds == list(range(15))
    assert service.calls[1] - service.calls[0] >= 0.2


def test_rows_are_taken_and_stored_while_the_service_hangs(service):
    service.answering.clear()
    uploader = service.uploader()
    put(uploader, range(1))
    wait_until(lambda: service.calls)
    put(uploader, range(1, 50))
    wait_until(lambda: uploader.waiting == 50)
    assert not service.batches
    uploader.close(patience=0.0)


def test_a_table_is_uploaded_by_the_command(service, tmp_path):
    (tmp_path / "feed.csv").write_text(f"created_at,field1\n{START}000,1\n{START + 2}000,2\n")
    done = minifleet("upload", service.address, tmp_path / "feed.csv", env=os.environ)
    assert (done.stdout, service.seconds) == ("2 rows sent\n", [0, 2])
    assert len(service.calls) == 1


def test_nothing_is_sent_without_a_key_or_in_the_clear(service, monkeypatch):
    with pytest.raises(BadInput, match="in the clear"):
        parse_channel("http://example.invalid/channels/7")
    with pytest.raises(BadInput, match="by its address"):
        parse_channel("7")
    monkeypatch.delenv("THINGSPEAK_WRITE_KEY")
    with pytest.raises(BadInput, match="set THINGSPEAK_WRITE_KEY"):
        service.uploader()
