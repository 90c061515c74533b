"""An incident's way through Kafka, a worker, Prometheus and Alertmanager to a webhook."""

import json
import re
import signal
import subprocess
import threading
from contextlib import ExitStack
from datetime import UTC, datetime, timedelta
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from urllib.parse import urlencode

import pytest
import yaml
from hl7.client import MLLPClient

from benchmarks.rig import Rig
from deploy.broker.local import free_port
from tests.deploy.files import DEPLOY, ROOT, grafana_queries, load, rules
from tests.programs import TOCSIN, get, program, started
from tests.stream.listener.adt import answer

SETTINGS = """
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
        for hook in receiver.get("webhook_configs", []):
            hook["url"] = f"http://127.0.0.1:{webhook.server_port}/{receiver['name']}"
    (folder / "alertmanager.yml").write_text(yaml.safe_dump(config))
    return [
        program("prometheus-alertmanager", "alertmanager"),
        f"--config.file={folder / 'alertmanager.yml'}",
        f"--storage.path={folder / 'alertmanager'}",
        f"--web.listen-address={address}",
        "--cluster.listen-address=",
    ]


def prometheus(folder, address, alerts, listener):
    workers = {"files": [str(folder / "workers.json")], "refresh_interval": "1s"}
    config = {
        "global": {"scrape_interval": "1s", "evaluation_interval": "1s"},
        "rule_files": [str(DEPLOY / "prometheus/rules.yml")],
        "alerting": {"alertmanagers": [{"static_configs": [{"targets": [alerts]}]}]},
        "scrape_configs": [
            {"job_name": "tocsin", "file_sd_configs": [workers]},
            {"job_name": "tocsin-listener", "static_configs": [{"targets": [listener]}]},
        ],
    }
    (folder / "prometheus.yml").write_text(yaml.safe_dump(config))
    return [
        program("prometheus"),
        f"--config.file={folder / 'prometheus.yml'}",
        f"--storage.tsdb.path={folder / 'prometheus'}",
        f"--web.listen-address={address}",
    ]


def visits(counts):
    """So many visits in each 24 hours, up to now."""
    start = datetime.now(UTC) - timedelta(len(counts))
    for day, count in enumerate(counts):
        for number in range(count):
            time = (start + timedelta(day + number / count)).isoformat()
            event = {"time": time, "received": time, "facility": FACILITY, "syndrome": "heat"}
            yield FACILITY.encode(), json.dumps(event).encode()


def test_an_incident_pages_once_until_it_is_reviewed(broker, prefix, webhook, tmp_path, tocsin):
    server, alerts, listener = (f"127.0.0.1:{free_port()}" for _ in range(3))

    def query(text):
        status, body, _ = get(f"http://{server}/api/v1/query?{urlencode({'query': text})}")
        assert status in (0, 200, 503), body
        return json.loads(body)["data"]["result"] if status == 200 else []

    def pages():
        calls = [body for path, body in webhook.calls if path == "/epidemiology"]
        return [alert for body in calls for alert in body["alerts"]]

    def start_worker():
        worker = rig.start()
        (tmp_path / "workers.json").write_text(json.dumps([{"targets": [worker.address]}]))
        return worker

    with ExitStack() as stack:
        stack.enter_context(started(alertmanager(tmp_path, alerts, webhook), tmp_path / "a.log"))
        quick = 'idle = "2s"\npartitions = 2\nsnapshot_every = "1s"'
        rig = stack.enter_context(Rig(tmp_path, broker, prefix, SETTINGS, quick))
        rig.produce(visits([20] * 10 + [100] * 3))
        rig.produce([(b"Broken", b'{"time": "never", "facility": "Broken"}')] * 10)
        worker = start_worker()
        port = free_port()
        listen = "listen", "-c", rig.config, "--address", f"127.0.0.1:{port}", "--metrics", listener
        stack.enter_context(started([*TOCSIN, *listen], tmp_path / "l.log"))
        rig.wait(lambda: "listening" in (tmp_path / "l.log").read_text())
        with MLLPClient("127.0.0.1", port) as client:
            assert answer(client, b"not HL7") == ("AE", "")
        scraper = prometheus(tmp_path, server, alerts, listener)
        stack.enter_context(started(scraper, tmp_path / "p.log"))

        [page] = rig.wait(pages)
        name = page["labels"]["incident"]
        assert (page["labels"]["alertname"], page["status"]) == ("TocsinIncident", "firing")
        assert page["annotations"]["dashboard_url"].endswith(f"#incident={name}")
        assert {record["incident"] for record in rig.read("incidents", to_end=True)} == {name}
        rig.wait(lambda: query('ALERTS{alertname="TocsinOutbreak",alertstate="firing"}'))
        rig.wait(lambda: query('ALERTS{alertname="TocsinFacilityRejected",facility="Broken"}'))
        rig.wait(lambda: query('ALERTS{alertname="TocsinListenerRefusing",alertstate="firing"}'))

        lint = [program("promtool"), "check", "metrics"]
        metrics = worker.get("/metrics")[1] + get(f"http://{listener}/metrics")[1]
        checked = subprocess.run(lint, input=metrics, capture_output=True, text=True)
        assert checked.returncode == 0, checked.stdout + checked.stderr
        variables = {"$facility": FACILITY, "$syndrome": "heat", "$__rate_interval": "5m"}
        for text in {*re.findall(r"\btocsin_[a-z_]+", json.dumps(rules())), *grafana_queries()}:
            text = re.sub(r"\$\w+", lambda found: variables[found[0]], text)
            rig.wait(lambda text=text: query(text))

        worker.stop(signal.SIGKILL)
        rig.wait(lambda: not query("tocsin_incident_paging"))
        start_worker()
        rig.wait(lambda: query("tocsin_incident_paging == 1"))
        assert pages() == [page]

        tocsin("review", name, "--verdict", "watching", "-c", rig.config)
        rig.wait(lambda: len(pages()) > 1)
        assert [alert["status"] for alert in pages()] == ["firing", "resolved"]
        assert query("tocsin_open_incidents == 1")
        assert "TocsinOutbreak" not in json.dumps(webhook.calls)


def test_the_drill_in_the_guide_opens_an_incident(broker, prefix, tmp_path, tocsin):
    guide = (ROOT / "docs/guides/going-live.md").read_text()
    settings = re.search(r"```toml\n(\[\[syndrome.*?)\[kafka", guide, re.DOTALL)[1]
    row = re.search(r"printf '(.*?)'", guide)[1].replace("\\n", "\n")
    with Rig(tmp_path, broker, prefix, settings, "partitions = 2") as rig:
        worker = rig.start()
        tocsin("send", "-", "-c", rig.config, input=row % f"{datetime.now(UTC):%FT%TZ}")
        rig.wait(lambda: worker.metric("tocsin_incident_paging", syndrome="drill") == 1)
