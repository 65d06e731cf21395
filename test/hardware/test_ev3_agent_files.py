"""What goes onto the brick: its protocol, its Python version, and how it gets there."""

import ast
import os
import stat
import subprocess
import sys

import pytest
from hypothesis import given
from hypothesis import strategies as st

from hardware.equipment import seeded
from minifleet.errors import BadInput, JobFailed
from minifleet.hardware import ev3_protocol as protocol
from minifleet.hardware.ev3_install import agent_files, install, make_key, read_key
from minifleet.hardware.ev3_protocol import Datagram, Mark

KEY = b"0123456789abcdef"
SOURCES = {name: code for name, code in agent_files(KEY).items() if name.endswith(".py")}
marks = st.builds(Mark, st.integers(0, 2**64 - 1), st.integers(0, 2**64 - 1))
datagrams = st.builds(Datagram, marks, marks, st.dictionaries(st.text(max_size=5), st.integers()))


@seeded
@given(datagrams, st.integers(1, 255))
def test_a_datagram_opens_only_whole_unchanged_and_with_its_key(datagram, flip):
    data = protocol.seal(KEY, protocol.COMMAND, datagram)
    assert protocol.unseal(KEY, protocol.COMMAND, data) == datagram
    with pytest.raises(protocol.WrongKey):
        protocol.unseal(KEY[::-1], protocol.COMMAND, data)
    with pytest.raises(protocol.WrongKey):
        protocol.unseal(KEY, protocol.REPORT, protocol.REPORT + data[4:])
    for at in range(len(data)):
        for broken in (data[:at], data[:at] + bytes([data[at] ^ flip]) + data[at + 1 :]):
            with pytest.raises((protocol.Foreign, protocol.WrongKey)):
                protocol.unseal(KEY, protocol.COMMAND, broken)


def suits_python_3_5(code, folder):
    """By CPython's grammar for that version, and by vermin's tables of the standard library."""
    try:
        ast.parse(code, feature_version=(3, 5))
    except SyntaxError:
        return False
    (folder / "module.py").write_bytes(code)
    vermin = [sys.executable, "-c", "import vermin; vermin.main()"]
    options = ["-t=3.5-", "--eval-annotations", "--no-config-file", "-p=1"]
    return subprocess.run([*vermin, *options, folder / "module.py"]).returncode == 0


@pytest.mark.parametrize("name", SOURCES)
def test_the_agent_is_python_3_5(name, tmp_path):
    assert suits_python_3_5(SOURCES[name], tmp_path)


@pytest.mark.parametrize("code", [b"f'{1}'", b"x: int = 1", b"import secrets", b"x = 1_000"])
def test_the_check_for_python_3_5_notices_newer_code(code, tmp_path):
    assert not suits_python_3_5(code, tmp_path)


def test_a_key_is_made_once_and_only_its_owner_can_read_it(tmp_path):
    with pytest.raises(BadInput, match="ev3-install"):
        read_key(tmp_path / "key")
    key = make_key(tmp_path / "key")
    assert (len(key), make_key(tmp_path / "key")) == (64, key)
    assert stat.S_IMODE((tmp_path / "key").stat().st_mode) == 0o600


@pytest.fixture
def remote(tmp_path, monkeypatch):
    """A folder as the brick's home: `ssh` runs its script there, and `sudo` only takes notes."""
    scripts = {
        "ssh": f'cd {tmp_path}; echo "$@" >> ssh.log; for last; do :; done; sh -c "$last"',
        "sudo": 'echo "$@" >> sudo.log; test ! -e refuse',
    }
    (tmp_path / "bin").mkdir()
    for name, script in scripts.items():
        (tmp_path / "bin" / name).write_text(f"#!/bin/sh\n{script}\n")
        (tmp_path / "bin" / name).chmod(0o755)
    monkeypatch.setenv("PATH", f"{tmp_path / 'bin'}:{os.environ['PATH']}")
    return tmp_path


def test_installing_copies_the_agent_and_starts_its_service_without_showing_the_key(remote):
    install("brick.invalid", KEY)
    home = remote / "minifleet"
    assert {path.name: path.read_bytes() for path in home.iterdir()} == agent_files(KEY)
    assert stat.S_IMODE((home / "key").stat().st_mode) == 0o600
    assert (remote / "sudo.log").read_text().endswith("systemctl restart minifleet-agent\n")
    assert KEY not in (remote / "ssh.log").read_bytes()


def test_a_failed_installation_says_what_to_try(remote):
    (remote / "refuse").touch()
    with pytest.raises(JobFailed, match=r"ssh robot@brick\.invalid"):
        install("brick.invalid", KEY)
