"""The real Envoy with deploy/envoy.yaml, in which only the addresses are changed."""

import contextlib
import http.client
import json
import re
import subprocess
import sys
from pathlib import Path

from tests import reaper
from tests.servers import wait_for

CONFIG = Path(__file__).parents[2] / "deploy" / "envoy.yaml"
MANIFEST = CONFIG.with_name("proxy.yaml").read_text()
COMMAND = Path(sys.executable).with_name("envoy")


def _socket(address):
    host, port = address.split(":")
    return f"{{address: {host}, port_value: {port}}}"


def _on_loopback(replicas):
    text = CONFIG.read_text()
    for address in ("127.0.0.1:9901", "0.0.0.0:50051"):
        assert text.count(_socket(address)) == 1
        text = text.replace(_socket(address), _socket("127.0.0.1:0"))
    service = _socket("traceless-replicas:50051")
    (line,) = (line for line in text.splitlines(keepends=True) if service in line)
    return text.replace(line, "".join(line.replace(service, _socket(a)) for a in replicas))


class Envoy:
    def __init__(self, admin):
        self._admin = admin

    def _ask(self, page):
        with contextlib.closing(http.client.HTTPConnection(self._admin, timeout=30)) as connection:
            connection.request("GET", f"/{page}?format=json")
            return json.load(connection.getresponse())

    @property
    def address(self):
        (listener,) = self._ask("listeners")["listener_statuses"]
        return f"127.0.0.1:{listener['local_address']['socket_address']['port_value']}"

    def stat(self, ending):
        found = [
            s["value"] for s in self._ask("stats")["stats"] if s.get("name", "").endswith(ending)
        ]
        assert found, f"Envoy has no statistic {ending}"
        return sum(found)

    def run_pre_stop_hook(self):
        """Run the manifest's script against this Envoy, with short pauses."""
        script = re.search(r"- \|\n((?: {20}.*\n)+)", MANIFEST)[1]
        script = script.replace("127.0.0.1/9901", self._admin.replace(":", "/"))
        subprocess.run(["bash", "-ec", re.sub(r"sleep \d+", "sleep 0.2", script)], check=True)

    def wait_until_healthy(self, replicas):
        """Return when exactly these addresses pass Envoy's health checks."""

        def healthy():
            (cluster,) = self._ask("clusters")["cluster_statuses"]
            return {
                f"127.0.0.1:{host['address']['socket_address']['port_value']}"
                for host in cluster.get("host_statuses", [])
                if not host["health_status"].get("failed_active_health_check")
            }

        wait_for(lambda: healthy() == set(replicas), 60, "Envoy's health checks")
        wait_for(lambda: self._ask("server_info").get("state", "LIVE") == "LIVE", 60, "Envoy")


@contextlib.contextmanager
def run_envoy(replicas, folder, heap=None):
    config, admin, log = folder / "envoy.yaml", folder / "admin", folder / "envoy.log"
    text = _on_loopback(replicas)
    config.write_text(re.sub(r"(?<=max_heap_size_bytes: )\d+", str(heap), text) if heap else text)
    admin.touch()
    options = ["--admin-address-path", admin, "--concurrency", "1", "--disable-hot-restart"]
    options += re.search(r"args: \[(.*)\]", MANIFEST)[1].replace('"', "").split(", ")
    with (
        log.open("wb") as output,
        subprocess.Popen(
            [COMMAND, "--config-path", config, *options], stderr=output, start_new_session=True
        ) as process,
    ):
        reaper.entrust(process.pid)
        try:
            wait_for(lambda: admin.read_text() or process.poll() is not None, 120, "Envoy")
            assert process.poll() is None, log.read_text()
            envoy = Envoy(admin.read_text())
            envoy.wait_until_healthy(replicas)
            yield envoy
        finally:
            process.kill()
            reaper.take_back(process.pid)
