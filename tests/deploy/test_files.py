"""Checks of what is not run: each file against its tool or schema, and against the code."""

import re
import subprocess
import sys
import tomllib

import kubernetes_validate
import pytest
import typer.main
import yaml

from stream.cli.app import app
from stream.listener import metrics as listener
from stream.listener.access import check_exposure
from stream.service.network import metrics as network
from stream.service.telemetry import definitions
from stream.settings import load_settings, parse_settings
from tests.deploy.files import DEPLOY, ROOT, grafana_queries, load, rules
from tests.programs import program

METRICS = definitions.METRICS | network.METRICS | listener.METRICS
RULE_TESTS = [f"prometheus/{path.name}" for path in sorted(DEPLOY.glob("prometheus/*.test.yml"))]
MANIFESTS = [
    manifest
    for path in sorted((DEPLOY / "kubernetes").rglob("*.yaml"))
    for manifest in yaml.safe_load_all(path.read_text())
]
CONTAINERS = [
    container
    for manifest in MANIFESTS
    if manifest["kind"] == "Deployment"
    for container in manifest["spec"]["template"]["spec"]["containers"]
]


def passes(*command):
    done = subprocess.run(command, cwd=DEPLOY, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr


@pytest.mark.parametrize(
    "command",
    [
        "promtool check config prometheus/prometheus.yml",
        f"promtool test rules {' '.join(RULE_TESTS)}",
        "amtool check-config alertmanager/alertmanager.yml",
    ],
)
def test_the_tools_accept_their_files(command):
    name, *arguments = command.split()
    passes(program(name), *arguments)


def test_every_alert_is_seen_to_fire_and_has_its_runbook_entry():
    cases = [c for name in RULE_TESTS for t in load(name)["tests"] for c in t["alert_rule_test"]]
    alerts = {rule["alert"]: rule for rule in rules() if "alert" in rule}
    assert {case["alertname"] for case in cases if "exp_alerts" in case} == set(alerts)
    entries = re.findall(r"^## (Tocsin\w+)$", (ROOT / "docs/guides/runbook.md").read_text(), re.M)
    assert set(entries) == set(alerts)
    for name, rule in alerts.items():
        assert rule["annotations"]["runbook_url"] == f"docs/guides/runbook.md#{name.lower()}"


@pytest.mark.parametrize("rule", [r for r in rules() if "alert" in r], ids=lambda r: r["alert"])
def test_only_incidents_page_the_epidemiologists(rule):
    labels = [f"{key}={value}" for key, value in rule["labels"].items()]
    receiver = "nobody" if "severity=info" in labels else "feed"
    receiver = "epidemiology" if rule["alert"] == "TocsinIncident" else receiver
    route = "config", "routes", "test", "--config.file=alertmanager/alertmanager.yml"
    labels.append(f"alertname={rule['alert']}")
    passes(program("amtool"), *route, f"--verify.receivers={receiver}", *labels)


def test_every_metric_and_label_that_is_used_exists():
    texts = [rule["expr"] for rule in rules()] + grafana_queries()
    for text in texts:
        names = re.findall(r"\btocsin_\w+", text)
        labels = re.findall(r"(\w+)!?=[~\"]", text)
        labels += ", ".join(re.findall(r"by \((.*?)\)", text)).replace(",", " ").split()
        known = {"job", "instance", *(label for name in names for label in METRICS[name].labels)}
        assert set(labels) <= known, text
    for path in (DEPLOY / "prometheus/rules.yml", DEPLOY / "grafana/tocsin.json"):
        assert set(re.findall(r"\btocsin_[a-z_]+", path.read_text())) <= set(METRICS)


def test_compose_fits_its_schema_and_opens_ports_only_on_loopback():
    schema = "--builtin-schema", "vendor.compose-spec"
    passes(sys.executable, "-m", "check_jsonschema", *schema, "compose.yaml")
    for service in load("compose.yaml")["services"].values():
        assert all(port.startswith("127.0.0.1:") for port in service.get("ports", []))
        for source, *_ in (mount.split(":") for mount in service.get("volumes", [])):
            assert source in load("compose.yaml")["volumes"] or (DEPLOY / source).is_file()
    check_exposure(load_settings(DEPLOY / "listener.toml").listen, "0.0.0.0")


@pytest.mark.parametrize(
    "manifest", MANIFESTS, ids=lambda m: f"{m['kind']}/{m['metadata']['name']}"
)
def test_manifests_fit_their_schemas(manifest):
    kubernetes_validate.validate(manifest, "1.33", strict=True)
    if manifest["kind"] == "ConfigMap":
        settings = parse_settings(tomllib.loads(manifest["data"]["tocsin.toml"]))
        check_exposure(settings.listen, "0.0.0.0")


def test_containers_run_commands_that_exist():
    services = load("compose.yaml")["services"].values()
    default = re.search(r"^CMD (.*)", (DEPLOY / "Dockerfile").read_text(), re.M)[1]
    commands = [yaml.safe_load(default), *(container["args"] for container in CONTAINERS)]
    commands += [service["command"] for service in services if "build" in service]
    assert len(commands) == 8
    for name, *arguments in commands:
        typer.main.get_command(app).commands[name].make_context(name, arguments)  # parses only


def test_the_image_is_built_from_files_that_exist_and_does_not_run_as_root():
    text = (DEPLOY / "Dockerfile").read_text()
    for line in re.findall(r"^COPY (?!--from)(.*)", text, re.M):
        assert all((ROOT / source).exists() for source in line.split()[:-1]), line
    assert int(re.findall(r"^USER (\d+)", text, re.M)[-1]) > 0
