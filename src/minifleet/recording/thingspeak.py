"""Uploads entries to a ThingSpeak channel, through an outbox on disk."""

import contextlib
import http.client
import json
import math
import os
import re
import sqlite3
import threading
import time
from collections.abc import Callable
from dataclasses import dataclass
from datetime import UTC, datetime
from pathlib import Path
from queue import SimpleQueue

from minifleet.errors import BadInput, tell
from minifleet.files.spec import FORMAT
from minifleet.files.store import make_folder, state_dir
from minifleet.recording.feed import FIELDS, Entry

KEY_VARIABLE = "THINGSPEAK_WRITE_KEY"
CALL_PERIOD = 15.0  # s; this and the next are a free account's limits
MAX_UPDATES = 960
MAX_STATUS = 255  # bytes
TIMEOUT = 10.0  # s

_ADDRESS = re.compile(
    r"(?P<scheme>https?)://(?P<host>[\w.-]+|\[::1\])(?::(?P<port>\d{1,5}))?"
    r"/channels/(?P<number>\d+)(/bulk_update\.json|/)?"
)


@dataclass(frozen=True)
class Channel:
    secure: bool
    host: str
    port: int | None
    number: int

    @property
    def outbox(self) -> Path:
        return state_dir() / "thingspeak" / f"{self.host}_{self.port or ''}_{self.number}.sqlite"


def parse_channel(address: str) -> Channel:
    parts = _ADDRESS.fullmatch(address.strip())
    if not parts or int(parts["port"] or 0) > 65535:
        raise BadInput("give a ThingSpeak channel by its address, as https://HOST/channels/NUMBER")
    host, secure = parts["host"].strip("[]"), parts["scheme"] == "https"
    if not secure and host not in ("127.0.0.1", "::1", "localhost"):
        raise BadInput(f"{address} would send the key in the clear; use https")
    return Channel(secure, host, int(parts["port"] or 0) or None, int(parts["number"]))


def write_key() -> str:
    if not (key := os.environ.get(KEY_VARIABLE, "").strip()):
        raise BadInput(f"set {KEY_VARIABLE} to the channel's write API key")
    return key


def _update(entry: Entry) -> str:
    created = datetime.fromtimestamp(int(entry.time), UTC).strftime("%Y-%m-%dT%H:%M:%SZ")
    fields = {n: v for n, v in zip(FIELDS, entry.fields, strict=True) if math.isfinite(v)}
    status = entry.status.encode()[:MAX_STATUS].decode(errors="ignore")
    return json.dumps({"created_at": created, **fields, "status": status})


class _Outbox:
    """One row for each second, as the service demands. A row that was sent keeps its second."""

    def __init__(self, path: Path) -> None:
        make_folder(path.parent)
        self._db = sqlite3.connect(path, timeout=TIMEOUT, check_same_thread=False)
        if self._one("PRAGMA user_version") > FORMAT:
            raise BadInput(f"{path}: this minifleet reads format {FORMAT}, so upgrade it")
        self._db.executescript(
            f"""PRAGMA user_version = {FORMAT};
            CREATE TABLE IF NOT EXISTS updates (second INTEGER PRIMARY KEY, body TEXT);
            CREATE INDEX IF NOT EXISTS unsent ON updates (second) WHERE body IS NOT NULL;
            CREATE TABLE IF NOT EXISTS calls (id INTEGER PRIMARY KEY, time REAL);"""
        )

    def _one(self, query: str) -> float:
        return float((self._db.execute(query).fetchone() or [0])[0] or 0)

    @property
    def newest(self) -> float:
        return self._one("SELECT max(second) FROM updates")

    @property
    def waiting(self) -> int:
        return int(self._one("SELECT count(*) FROM updates WHERE body IS NOT NULL"))

    @property
    def last_call(self) -> float:
        return self._one("SELECT time FROM calls")

    def add(self, entries: list[Entry]) -> None:
        with self._db:
            rows = [(int(entry.time), _update(entry)) for entry in entries]
            self._db.executemany("INSERT OR IGNORE INTO updates VALUES (?, ?)", rows)

    def oldest(self) -> dict[int, str]:
        query = "SELECT second, body FROM updates WHERE body IS NOT NULL ORDER BY second LIMIT ?"
        return dict(self._db.execute(query, (MAX_UPDATES,)))

    def note_call(self, sent: list[int]) -> None:
        with self._db:
            self._db.execute("REPLACE INTO calls VALUES (1, ?)", (time.time(),))
            self._db.executemany("UPDATE updates SET body = NULL WHERE second = ?", zip(sent))

    def close(self) -> None:
        self._db.close()


class Uploader:
    """`put` returns at once: the disk and the network each have a thread."""

    def __init__(
        self, channel: Channel, period: float = CALL_PERIOD, warn: Callable[[str], None] = tell
    ) -> None:
        self.channel, self._key, self._period, self._warn = channel, write_key(), period, warn
        try:
            self._outbox = _Outbox(channel.outbox)
            self.newest, self.waiting = self._outbox.newest, self._outbox.waiting
        except sqlite3.Error as error:
            raise BadInput(f"{channel.outbox}: {error}") from None
        self.sent, self.trouble, self.refused = 0, "", False
        self._failures = 0
        self._second = -1
        self._queue: SimpleQueue[list[Entry] | None] = SimpleQueue()
        self._lock, self._closed = threading.Lock(), threading.Event()
        self._storer = threading.Thread(target=self._guarded, args=[self._store], daemon=True)
        self._storer.start()
        threading.Thread(target=self._guarded, args=[self._send], daemon=True).start()

    def put(self, entry: Entry) -> None:
        """Only the first entry of each second is kept."""
        if int(entry.time) != self._second and self._storer.is_alive():
            self._second = int(entry.time)
            self._queue.put([entry])

    def put_all(self, entries: list[Entry]) -> None:
        """So that the first call is a full one."""
        self._queue.put(entries)

    def close(self, patience: float = math.inf) -> None:
        """Wait until all is sent, a call fails, or time is up. The rest stays in the outbox."""
        self._queue.put(None)
        self._storer.join()
        deadline, failures = time.monotonic() + patience, self._failures
        while self.waiting and not self.refused and self._failures == failures:
            if time.monotonic() > deadline:
                break
            time.sleep(0.02)
        with self._lock:
            self._closed.set()
            self._outbox.close()

    def _guarded(self, job: Callable[[], None]) -> None:
        try:
            job()
        except sqlite3.Error as error:
            if not self._closed.is_set():
                self.refused = True
                self._complain(f"{self.channel.outbox}: {error}")

    def _store(self) -> None:
        while True:
            batch = [self._queue.get()]
            batch += [self._queue.get() for _ in range(self._queue.qsize())]
            with self._lock:
                self._outbox.add([entry for entries in batch for entry in entries or ()])
                self.waiting = self._outbox.waiting
            if batch[-1] is None:
                return

    def _send(self) -> None:
        while not self.refused and not self._closed.wait(0.05):
            with self._lock:
                if not self.waiting or 0 <= time.time() - self._outbox.last_call < self._period:
                    continue
                updates = self._outbox.oldest()
                self._outbox.note_call([])  # in case we are killed during it
            trouble, refused = self._post(list(updates.values())) if updates else ("", False)
            with self._lock:
                self._outbox.note_call([] if trouble else list(updates))
                self.sent += 0 if trouble else len(updates)
                self._complain(trouble)  # before `close` learns that it need not wait
                self.refused, self.waiting = refused, self._outbox.waiting

    def _complain(self, trouble: str) -> None:
        if trouble and trouble != self.trouble:
            self._warn(f"ThingSpeak: {trouble}")
        self.trouble, self._failures = trouble, self._failures + bool(trouble)

    def _post(self, updates: list[str]) -> tuple[str, bool]:
        """What went wrong, and whether that is final. No redirect is followed with the key."""
        channel = self.channel
        body = f'{{"write_api_key": {json.dumps(self._key)}, "updates": [{", ".join(updates)}]}}'
        kind = http.client.HTTPSConnection if channel.secure else http.client.HTTPConnection
        try:
            with contextlib.closing(kind(channel.host, channel.port, timeout=TIMEOUT)) as link:
                path = f"/channels/{channel.number}/bulk_update.json"
                link.request("POST", path, body, {"Content-Type": "application/json"})
                status = link.getresponse().status
        except (OSError, UnicodeError, http.client.HTTPException) as error:
            return f"cannot reach {channel.host} ({error}); the rows are kept", False
        if status in (200, 202):
            return "", False
        if status in (408, 429) or status >= 500:
            return f"the service is busy (status {status}); the rows are kept", False
        return f"refused with status {status}; check the channel's address and {KEY_VARIABLE}", True
