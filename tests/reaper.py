"""Ends the servers of a test process that dies without tidying up, as on SIGKILL or a timeout.

The reaper is a process of its own, which reads a pipe from the test process. When that pipe closes,
it kills the process groups and removes the folders that are still entrusted to it.
"""

import atexit
import contextlib
import functools
import json
import os
import shutil
import signal
import subprocess
import sys
import time


@functools.cache
def _reaper():
    quiet = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
    command = [sys.executable, "-I", __file__]
    reaper = subprocess.Popen(command, stdin=subprocess.PIPE, start_new_session=True, **quiet)
    atexit.register(reaper.communicate, timeout=10)
    return reaper


def _tell(verb, thing):
    line = json.dumps([verb, thing if isinstance(thing, int) else str(thing)])
    os.write(_reaper().stdin.fileno(), f"{line}\n".encode())


def entrust(thing):
    """Hand over a folder, or the id of a process that leads a session of its own."""
    _tell("add", thing)


def take_back(thing):
    """Do this once a process has ended, since another may get its id."""
    _tell("discard", thing)


def _reap():
    things = set()
    for verb, thing in map(json.loads, sys.stdin):
        getattr(things, verb)(thing)
    for group in (thing for thing in things if isinstance(thing, int)):
        with contextlib.suppress(ProcessLookupError):
            os.killpg(group, signal.SIGKILL)
    time.sleep(0.2)  # for the dying to stop writing
    for folder in (thing for thing in things if isinstance(thing, str)):
        shutil.rmtree(folder, ignore_errors=True)


if __name__ == "__main__":
    _reap()
