"""What the files under deploy/ hold."""

import json
from pathlib import Path

import yaml

ROOT = Path(__file__).resolve().parents[2]
DEPLOY = ROOT / "deploy"


def load(name):
    return yaml.safe_load((DEPLOY / name).read_text())


def rules():
    return [rule for group in load("prometheus/rules.yml")["groups"] for rule in group["rules"]]


def grafana_queries():
    panels = json.loads((DEPLOY / "grafana/tocsin.json").read_text())["panels"]
    return [target["expr"] for panel in panels for target in panel["targets"]]
