"""A real scheduler and two workers on loopback, started as docs/cohorts.md shows."""

import json
import shutil
import signal
import socket
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest
from distributed import Client

from cardiosleep.cli import main

pytestmark = pytest.mark.skipif(sys.platform == "win32", reason="pauses a worker with a signal")
LOOPBACK = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]


def wait_for(condition):
    deadline = time.monotonic() + 120
    while not (value := condition()):
        assert time.monotonic() < deadline
        time.sleep(0.05)
    return value


@pytest.fixture
def cluster(tmp_path):
    started, file = [], tmp_path / "scheduler.json"
    (tmp_path / "elsewhere").mkdir()

    def start(*arguments):
        command = [sys.executable, "-m", "dask", *arguments, *LOOPBACK]
        started.append(subprocess.Popen(command, cwd=tmp_path / "elsewhere"))
        return started[-1]

    try:
        start("scheduler", "--port", "0", "--scheduler-file", file)
        text = wait_for(
            lambda: file.exists() and file.read_text().endswith("}") and file.read_text()
        )
        address = json.loads(text)["address"]
        options = ["--nthreads", "1", "--no-nanny"]
        workers = [start("worker", address, "--name", name, *options) for name in "ab"]
        with Client(address, set_as_default=False) as client:
            client.wait_for_workers(2, timeout=120)
            yield address, client, workers
    finally:
        for process in reversed(started):
            process.kill()
            process.wait()


def contents(folder):
    return {path.name: path.read_bytes() for path in Path(folder).glob("[!.]*")}


def test_a_cluster_gives_the_serial_output_even_if_a_worker_is_killed(folder, cluster):
    address, client, workers = cluster
    for i in range(3):
        shutil.copy(f"{folder}/n{i}.edf", f"{folder}/m{i}.edf")
    for command in ("stage", "features"):
        assert main([command, "data", "-o", f"serial-{command}"]) == 0
        assert main([command, "data", "-o", f"dask-{command}", "--scheduler", address]) == 0
        assert contents(f"dask-{command}") == contents(f"serial-{command}")
    assert len(contents("serial-stage")) == 6

    # The paused worker is sure to hold unfinished nights when it dies.
    victim = next(a for a, w in client.scheduler_info()["workers"].items() if w["name"] == "a")
    workers[0].send_signal(signal.SIGSTOP)
    with ThreadPoolExecutor(1) as pool:
        killed = pool.submit(
            lambda: (wait_for(lambda: client.processing()[victim]), workers[0].kill())
        )
        assert main(["stage", "data", "-o", "survivor", "--scheduler", address]) == 0
        assert killed.result()[0]
    assert contents("survivor") == contents("serial-stage")


def test_an_absent_scheduler_is_one_line(folder, capsys, monkeypatch):
    monkeypatch.setattr("cardiosleep.batch._run._CONNECT_S", 0.2)
    with socket.socket() as reserved:
        reserved.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{reserved.getsockname()[1]}"
        assert main(["stage", folder, "--scheduler", address]) == 1
    (line,) = capsys.readouterr().err.splitlines()
    assert f"No Dask scheduler answers at {address}" in line
