"""When the machine fails, the message names the cause and the exit code is no verdict."""

import errno
import os
import subprocess
import sys
from pathlib import Path

import pytest

from sigraim.cli import present
from sigraim.parallel import process_pool

AIRPORT = Path(__file__).parents[2] / "configs/position/airport.toml"


@pytest.mark.skipif(not os.path.exists("/dev/full"), reason="needs /dev/full")
@pytest.mark.parametrize(
    ("arguments", "code", "words"),
    [
        ("raim $1 --duration 1h --mask 0 2>/dev/full", 0, ""),
        ("raim $1 --duration 1h --mask 0 2>&-", 0, ""),
        ("raim $1 --duration 1h --mask 60 >/dev/full", 2, "standard output: No space left"),
        ("--version >&-", 2, "standard output: it is closed"),
        ("--help >/dev/full 2>&-", 2, ""),
        ("--nonsense 2>/dev/full", 2, ""),
    ],
)
def test_a_failure_to_write_is_never_exit_1(arguments, code, words):
    command = ["sh", "-c", f'"$0" -m sigraim {arguments}', sys.executable, AIRPORT]
    done = subprocess.run(command, capture_output=True, text=True, check=False)
    assert (done.returncode, words in done.stderr) == (code, True)
    assert done.stderr.count("\n") == bool(words)


def killed_worker():
    with process_pool(1) as pool:
        pool.submit(os._exit, 9).result()


def full_disk():
    raise OSError(errno.ENOSPC, "No space left on device")


@pytest.mark.parametrize(
    ("failure", "words"),
    [
        (killed_worker, "a worker process was killed"),
        (lambda: bytearray(2**60), "out of memory"),
        (full_disk, "temporary file in /scratch. Set TMPDIR"),
    ],
)
def test_the_cause_is_named(sigraim, monkeypatch, failure, words):
    monkeypatch.setenv("TMPDIR", "/scratch")
    monkeypatch.setattr(present, "show_verdict", lambda _: failure())
    result = sigraim("raim", AIRPORT, "--duration", "1h")
    assert (result.code, words in result.err) == (2, True)


def test_a_read_only_folder_is_refused_before_the_work(sigraim, tmp_path):
    tmp_path.chmod(0o555)
    if os.access(tmp_path, os.W_OK):
        pytest.skip("this user may write anywhere")
    result = sigraim("init", tmp_path / "mine.toml")
    assert (result.code, "folder is read-only" in result.err) == (2, True)
