"""What only a real process shows: signals, pipes and imports."""

import contextlib
import os
import signal
import subprocess
import sys
import time

import pytest
from support import CLASSIC

import stressrelease as sr
from stressrelease.cli import main

FLAGS = ["--lambda0", "1", "--beta", "1", "--self-jump", "1"]
ENDLESS = ["simulate", *FLAGS, "--t-end", "10", "--paths", "1e15"]
posix = pytest.mark.skipif(os.name != "posix", reason="needs POSIX signals")


@contextlib.contextmanager
def started(*arguments):
    # A job in the background inherits an ignored Ctrl-C, but not a handled one.
    previous = signal.signal(signal.SIGINT, signal.default_int_handler)
    command = [sys.executable, "-m", "stressrelease", *arguments]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE) as process:
        signal.signal(signal.SIGINT, previous)
        try:
            yield process
        finally:
            process.kill()


def wait_until(condition, process):
    while not condition():
        assert process.poll() is None, process.stderr.read()
        time.sleep(0.01)


def test_an_estimate_resumes_after_a_kill(tmp_path):
    file = tmp_path / "checkpoint.npz"
    line = ["estimate", *FLAGS, "--times", "1,20", "--checkpoint", str(file), "--seed", "1"]
    with started(*line, "--paths", "1e15", "--checkpoint-every", "0.01") as process:
        wait_until(file.exists, process)
        time.sleep(0.1)
    n_paths = sr.load(file).n_paths + 10_001
    assert main([*line, "--paths", str(n_paths), "-o", str(tmp_path / "out.npz")]) == 0
    assert sr.load(tmp_path / "out.npz") == sr.estimate(CLASSIC, [1, 20], n_paths, rng=1)


@posix
@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_a_signal_leaves_only_the_old_file(tmp_path, number):
    file = tmp_path / "events.json"
    file.write_text("old")

    def is_writing():
        with contextlib.suppress(FileNotFoundError):
            return any(other.stat().st_size > 100 for other in tmp_path.iterdir())

    with started(*ENDLESS, "-o", file) as process:
        wait_until(is_writing, process)
        process.send_signal(number)
        assert b"Traceback" not in process.communicate(timeout=60)[1]
    assert process.returncode == 128 + number
    assert [other.read_text() for other in tmp_path.iterdir()] == ["old"]


@posix
def test_a_closed_pipe_ends_the_run_quietly():
    with started(*ENDLESS, "-o", "-") as process:
        assert process.stdout.readline() == b"path,time,jump,is_external\n"
        process.stdout.close()
        assert (process.stderr.read(), process.wait()) == (b"", 141)


@pytest.mark.parametrize(
    ("arguments", "heavy"),
    [(["--version"], set()), (["simulate", *FLAGS, "--t-end", "9", "-o", "-"], {"numpy"})],
)
def test_nothing_heavy_loads_until_it_is_used(arguments, heavy):
    code = "import sys, stressrelease.cli as cli; assert not cli.main(); print(*sys.modules)"
    output = subprocess.run(
        [sys.executable, "-c", code, *arguments], capture_output=True, check=True
    )
    packages = {"numpy", "scipy", "pandas", "pyarrow", "matplotlib", "distributed", "tqdm"}
    assert packages & set(output.stdout.decode().split()) == heavy
