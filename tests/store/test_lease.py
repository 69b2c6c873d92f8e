"""Leases and quotas between processes."""

import contextlib
import os
import select
import subprocess
import sys
import threading

import pytest

from tests.servers import wait_for
from tests.store.probes import tickets
from traceless_server.store.linux.lease import Lease
from traceless_server.store.linux.quota import Quota

_HOLDER = """
import os, sys, threading
from traceless_server.store.linux.lease import Lease
from traceless_server.store.linux.quota import Quota

path, want = sys.argv[1:]
if want.isdigit():
    claim = Quota(path, 100).claim(int(want), lambda: None)
else:
    lease = Lease(os.open(path, os.O_RDWR), threading.Condition())
    lease.acquire(lambda: None, exclusive=want == "write")
print("held", flush=True)
sys.stdin.read()
"""


@pytest.fixture
def file(tmp_path):
    (tmp_path / "control").touch()
    return tmp_path / "control"


@pytest.fixture
def ask(file):
    """Start a process that asks for something, and return once it holds it or stands in line."""
    with contextlib.ExitStack() as stack:

        def start(want):
            command, before = [sys.executable, "-c", _HOLDER, file, str(want)], tickets(file)
            process = subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE)
            stack.callback(stack.enter_context(process).kill)
            wait_for(lambda: holds(process) or tickets(file) > before)
            return process

        yield start


def holds(process):
    return bool(select.select([process.stdout], [], [], 0)[0]) and process.poll() is None


def expect(holding, waiting):
    wait_for(lambda: all(map(holds, holding)))
    assert not select.select([process.stdout for process in waiting], [], [], 0.1)[0]


def test_readers_and_writers_are_served_in_order_and_a_lease_dies_with_its_holder(ask):
    r1, r2, w1, r3, r4, w2 = map(ask, ["read", "read", "write", "read", "read", "write"])
    expect([r1, r2], [w1, r3, r4, w2])  # readers share, but do not pass a waiting writer
    r1.kill()
    expect([r2], [w1, r3, r4, w2])
    r2.kill()
    expect([w1], [r3, r4, w2])
    w1.kill()
    expect([r3, r4], [w2])  # nor does a writer pass waiting readers
    r3.kill()
    r4.kill()
    expect([w2], [])


def test_a_waiter_that_dies_leaves_the_queue(ask):
    reader, writer, late = map(ask, ["read", "write", "read"])
    expect([reader], [writer, late])
    writer.kill()
    expect([reader, late], [])


def test_a_holder_sees_only_demand_that_it_stands_in_the_way_of(ask, file):
    with contextlib.closing(Lease(os.open(file, os.O_RDWR), threading.Condition())) as lease:
        lease.acquire(lambda: None, exclusive=False)
        assert not lease.others_present()
        ask("read")
        assert lease.others_present() and not lease.in_demand()
        ask("write")
        assert lease.in_demand()


def test_a_quota_is_shared_served_in_order_and_freed_by_death(ask, file):
    quota, first = Quota(file, 100), ask(60)
    expect([first], [])
    wait_for(lambda: tickets(file) == 0)
    large, small = ask(70), ask(10)
    expect([first], [large, small])
    assert quota.used() == 60 and quota.try_claim(10) is None
    first.kill()
    expect([large, small], [])
    assert quota.used() == 80 and quota.try_claim(21) is None
    with contextlib.closing(quota.try_claim(20)):
        assert quota.used() == 100
