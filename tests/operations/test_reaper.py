"""A test run that is interrupted leaves no server behind."""

import subprocess
import sys
from pathlib import Path

import psutil

from tests.servers import is_gone, wait_for


def test_a_killed_test_process_takes_its_server_and_folders_along():
    code = """if True:
        from tests.servers import Server
        with Server() as server:
            print(server.process.pid, server.shm_dir, server.data_dir, flush=True)
            input()"""
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    with subprocess.Popen(
        [sys.executable, "-c", code], cwd=Path(__file__).parents[2], **pipes
    ) as run:
        pid, *folders = run.stdout.readline().split()
        supervisor = psutil.Process(int(pid))
        processes = [supervisor, *supervisor.children()]
        assert len(processes) == 2 and all(Path(folder).exists() for folder in folders)
        run.kill()
    wait_for(lambda: all(map(is_gone, processes)), what="the server to end")
    wait_for(lambda: not any(Path(folder).exists() for folder in folders), what="its folders to go")
