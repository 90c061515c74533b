"""An outbreak's way through Kafka, a worker, Prometheus and Alertmanager to a webhook."""

import json
import re
import subprocess
import threading
from contextlib import ExitStack
from datetime import UTC, datetime, timedelta
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from urllib.parse import urlencode

import pytest
import yaml

from benchmarks.rig import Rig
from deploy.broker.local import free_port
from tests.deploy.files import DEPLOY, grafana_queries, load, rules
from tests.programs import get, program, started

SETTINGS = """
quiet = "2d"
[baseline]
kind = "fixed"
mean = 20
[[detector]]
kind = "glr"
[[detector]]
kind = "aewma"
"""
FACILITY = "St. Mary's"


@pytest.fixture
def webhook():
    """A server whose `calls` are the paths and bodies posted to it."""

    class Handler(BaseHTTPRequestHandler):
        def do_POST(self):
            body = self.rfile.read(int(self.headers["Content-Length"]))
            server.calls.append((self.path, json.loads(body)))
            self.send_response(200)
            self.end_headers()

    with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as server:
        server.calls = []
        threading.Thread(target=server.serve_forever, daemon=True).start()
        yield server
        server.shutdown()


def alertmanager(folder, address, webhook):
    """The example, with nothing changed but its addresses and its waits."""
    config = load("alertmanager/alertmanager.yml")
    for route in (config["route"], *config["route"]["routes"]):
        route |= {"group_wait": "0s", "group_interval": "1s"}
    for receiver in config["receivers"]:
        url = f"http://127.0.0.1:{webhook.server_port}/{receiver['name']}"
        receiver["webhook_configs"][0]["url"] = url
    (folder / "alertmanager.yml").write_text(yaml.safe_dump(config))
    return [
        program("prometheus-alertmanager", "alertmanager"),
        f"--config.file={folder / 'alertmanager.yml'}",
        f"--storage.path={folder / 'alertmanager'}",
        f"--web.listen-address={address}",
        "--cluster.listen-address=",
    ]


def prometheus(folder, address, worker, alerts):
    config = {
        "global": {"scrape_interval": "1s", "evaluation_interval": "1s"},
        "rule_files": [str(DEPLOY / "prometheus/rules.yml")],
        "alerting": {"alertmanagers": [{"static_configs": [{"targets": [alerts]}]}]},
        "scrape_configs": [{"job_name": "tocsin", "static_configs": [{"targets": [worker]}]}],
    }
    (folder / "prometheus.yml").write_text(yaml.safe_dump(config))
    return [
        program("prometheus"),
        f"--config.file={folder / 'prometheus.yml'}",
        f"--storage.tsdb.path={folder / 'prometheus'}",
        f"--web.listen-address={address}",
    ]


def visits(first_day, counts):
    """So many visits on each day, spread from 03:00 on."""
    start = datetime(2024, 5, 1, 3, tzinfo=UTC) + timedelta(first_day)
    for day, count in enumerate(counts):
        for number in range(count):
            time = start + timedelta(day, hours=20 * number / count)
            event = {"time": time.isoformat(), "facility": FACILITY, "syndrome": "heat"}
            yield FACILITY.encode(), json.dumps(event).encode()


def test_an_outbreak_reaches_a_webhook_once_and_then_resolves(broker, prefix, webhook, tmp_path):
    server, alerts = (f"127.0.0.1:{free_port()}" for _ in range(2))

    def query(text):
        status, body, _ = get(f"http://{server}/api/v1/query?{urlencode({'query': text})}")
        assert status in (0, 200, 503), body
        return json.loads(body)["data"]["result"] if status == 200 else []

    def notices():
        return [
            (path, alert)
            for path, body in webhook.calls
            for alert in body["alerts"]
            if alert["labels"].get("syndrome") == "heat"
        ]

    with ExitStack() as stack:
        stack.enter_context(started(alertmanager(tmp_path, alerts, webhook), tmp_path / "a.log"))
        # The wall clock stays out of it, so that the outbreak's day is open until more is sent.
        rig = stack.enter_context(Rig(tmp_path, broker, prefix, SETTINGS, 'idle = "1h"'))
        worker = rig.start()
        command = prometheus(tmp_path, server, worker.address, alerts)
        stack.enter_context(started(command, tmp_path / "p.log"))

        rig.produce(visits(0, [20] * 5))
        rig.wait(lambda: query("stream:tocsin_stream_alarm:max == 0"))
        assert not notices()

        rig.produce(visits(5, [120]))
        ((path, early),) = rig.wait(notices)
        assert (path, early["status"]) == ("/epidemiology", "firing")
        assert early["labels"]["facility"] == FACILITY
        assert early["annotations"]["dashboard_url"].endswith("=St.+Mary%27s&syndrome=heat")
        assert not worker.metric("tocsin_alarms_total", status="raised")

        rig.produce(visits(6, [20]))
        rig.wait(lambda: query('sum(tocsin_alarms_total{status="raised"}) == 4'))

        page = worker.get("/metrics")[1]
        lint = [program("promtool"), "check", "metrics"]
        checked = subprocess.run(lint, input=page, capture_output=True, text=True)
        assert checked.returncode == 0, checked.stdout + checked.stderr
        for name in set(re.findall(r"\btocsin_[a-z_]+", json.dumps(rules()))):
            rig.wait(lambda name=name: query(name))
        variables = {"$facility": FACILITY, "$syndrome": "heat", "$__rate_interval": "5m"}
        for text in grafana_queries():
            rig.wait(lambda text=text: query(re.sub(r"\$\w+", lambda v: variables[v[0]], text)))

        rig.produce(visits(7, [20] * 4))
        rig.wait(lambda: len(notices()) > 1)
        assert [alert["status"] for _, alert in notices()] == ["firing", "resolved"]
