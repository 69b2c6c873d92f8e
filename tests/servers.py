"""Real servers on loopback, each with folders and a log of its own."""

import contextlib
import json
import os
import re
import shutil
import signal
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import psutil

import traceless
from tests import reaper

COMMAND = str(Path(sys.executable).with_name("traceless"))
_WITHOUT_PANDAS = str(Path(__file__).with_name("without_pandas"))
_PYTHONPATH = os.pathsep.join(filter(None, [_WITHOUT_PANDAS, os.environ.get("PYTHONPATH")]))


def wait_for(condition, timeout=30, what="a condition"):
    """Poll until `condition()` is true, and return its value."""
    deadline = time.monotonic() + timeout
    while not (value := condition()):
        assert time.monotonic() < deadline, f"timed out waiting for {what}"
        time.sleep(0.01)
    return value


def is_gone(process):
    """Tell whether a `psutil.Process` has exited and closed its files, reaped or not."""
    try:
        return process.status() == psutil.STATUS_ZOMBIE and process.num_threads() == 1
    except psutil.NoSuchProcess:
        return True


class Server:
    """Use it in a `with` block. `start` again after `stop` or `kill` keeps its folders and port.

    `launcher` is a command that ends by executing its arguments, as `unshare` does.
    """

    def __init__(self, *options, data_dir=None, shm_dir=None, env=None, launcher=(), text=False):
        self._launcher, self._text = launcher, text
        self._own = [
            Path(tempfile.mkdtemp(prefix="traceless-test-", dir=d)) for d in (None, "/dev/shm")
        ]
        for folder in self._own:
            reaper.entrust(folder)
        self.data_dir, self.shm_dir = data_dir or self._own[0] / "data", shm_dir or self._own[1]
        self.log_path = self._own[0] / "log"
        self.options, self.env = [str(option) for option in options], env or {}
        self.address, self.process = "127.0.0.1:0", None
        self._compiled_earlier = []

    @property
    def shared_folder(self):
        return self.shm_dir / f"traceless-{os.geteuid()}"

    def start(self):
        self._compiled_earlier = self.compiled_by_workers() if self.process else []
        self._forget_process()
        places = ["--listen", self.address, "--data-dir", self.data_dir, "--shm-dir", self.shm_dir]
        style = [] if self._text else ["--log-json"]
        with self.log_path.open("wb") as log:
            self.process = subprocess.Popen(
                [*self._launcher, COMMAND, "serve", *style, *places, *self.options],
                stderr=log,
                env=os.environ | {"PYTHONPATH": _PYTHONPATH} | self.env,
                start_new_session=True,
            )
        reaper.entrust(self.process.pid)
        wait_for(lambda: self._ready() or self.process.poll() is not None, 280, "the server")
        assert self.process.poll() is None, self.log_path.read_text()
        self.address = self._ready()[1]
        return self

    def _forget_process(self):
        if self.process:
            reaper.take_back(self.process.pid)

    def _ready(self):
        return re.search(r'ready\W+listen[=": ]+([^" ]+:\d+)[" ]', self.log_path.read_text())

    def logs(self, message=None):
        """The log records so far; with `message`, only those that have it."""
        lines = self.log_path.read_text().split("\n")[:-1]
        records = [json.loads(line) for line in lines if line.startswith("{")]
        return [record for record in records if message in (None, record["message"])]

    def compiled_by_workers(self):
        """The first kernel of each worker that had to compile for itself, before restarts too."""
        return self._compiled_earlier + [
            record["first"] for record in self.logs("a worker is compiling kernels")
        ]

    def workers(self):
        return psutil.Process(self.process.pid).children()

    def connect(self, **options):
        return traceless.connect(self.address, **options)

    def stop(self):
        self.process.terminate()
        return self.process.wait(30)

    def kill(self):
        """SIGKILL the supervisor and its workers together."""
        workers = []
        with contextlib.suppress(ProcessLookupError, psutil.NoSuchProcess):
            workers = self.workers()
            os.killpg(self.process.pid, signal.SIGKILL)
        self.process.wait()
        wait_for(lambda: all(map(is_gone, workers)), what="the workers to let go of the port")

    def __enter__(self):
        try:
            return self.start()
        except BaseException:
            self.__exit__()
            raise

    def __exit__(self, *_):
        if self.process and self.process.poll() is None:
            self.kill()
        self._forget_process()
        for folder in self._own:
            shutil.rmtree(folder, ignore_errors=True)
            reaper.take_back(folder)
