"""A simulated feed of visits, and writers that put it into each format."""

import csv
import json
import random
from datetime import UTC, datetime, timedelta
from typing import NamedTuple
from zoneinfo import ZoneInfo

import polars as pl
import xlsxwriter

ZONE = "America/Chicago"

# A complaint and a diagnosis, with the starter syndromes that they stand for.
CASES = {
    ("Fever & cough", ""): {"influenza-like", "respiratory"},
    ("vomiting, denies fever", "R11.2"): {"gastrointestinal"},
    ("found unresponsive", "T40.1X1A"): {"overdose"},
    ("ankle pain", "S93.401A"): set(),
    ("", ""): set(),
}


class Visit(NamedTuple):
    time: datetime
    facility: str
    visit: str
    complaint: str
    diagnoses: str


def simulated_feed(days=20, rate=12, seed=0):
    """Messages in order of time, across a change of the clocks. Some visits have two."""
    rng = random.Random(seed)
    start = datetime(2024, 3, 1, 6, tzinfo=UTC)
    feed = []
    for number, minute in enumerate(sorted(rng.sample(range(days * 1440), days * rate))):
        time = (start + timedelta(minutes=minute)).astimezone(ZoneInfo(ZONE))
        facility = rng.choice(["Mercy", "Hôpital A&B"])
        visit = Visit(time, facility, f"V{number}", *rng.choice(list(CASES)))
        if rng.random() < 0.2:
            feed.append(visit._replace(diagnoses=""))
        feed.append(visit)
    return feed


def as_json(visit):
    return json.dumps({**visit._asdict(), "time": visit.time.isoformat()}).encode()


def segment(name, **fields):
    """`segment("PV1", f19="V1")` puts V1 in PV1-19."""
    given = {int(key[1:]): value for key, value in fields.items()}
    return "|".join([name, *(given.get(n, "") for n in range(1, max(given) + 1))])


def msh(kind="ADT^A04^ADT_A01", facility="Sender", charset=""):
    return f"MSH|^~\\&|EHR|{facility}|||20240401120000||{kind}|1|P|2.5.1||||||{charset}"


def as_hl7(visit):
    facility, complaint = (text.replace("&", "\\T\\") for text in (visit.facility, visit.complaint))
    segments = [
        msh(charset="UNICODE UTF-8"),
        segment("EVN", f2="20240401120000", f7=f"Name^{facility}^NPI"),
        segment("PID", f3="123^^^^MR", f5="Sample^Patient"),
        segment("PV1", f2="E", f19=f"{visit.visit}^^^^VN", f44=f"{visit.time:%Y%m%d%H%M}"),
        segment("OBX", f2="CWE", f3="8661-1^Chief complaint^LN", f5=f"^^^^^^^^{complaint}"),
    ]
    if visit.diagnoses:
        segments.append(segment("DG1", f3=f"{visit.diagnoses}^^I10"))
    return "\r".join([*segments, ""]).encode()


def encounter(visit):
    icd = {"system": "http://hl7.org/fhir/sid/icd-10-cm", "code": visit.diagnoses}
    return {
        "resourceType": "Encounter",
        "id": visit.visit,
        "status": "finished",
        "class": {"code": "EMER"},
        "period": {"start": visit.time.isoformat()},
        "serviceProvider": {"display": visit.facility},
        "reasonCode": [{"text": visit.complaint}] * bool(visit.complaint)
        + [{"coding": [icd]}] * bool(visit.diagnoses),
    }


def as_fhir(visit):
    return json.dumps(encounter(visit)).encode()


MESSAGES = {"json": as_json, "hl7": as_hl7, "fhir": as_fhir}
FILES = ("csv", "tsv", "json", "jsonl", "xlsx", "parquet", "hl7", "ndjson", "bundle")


def write(path, feed):
    """Write a feed in the format that the suffix names: one of FILES."""
    kind = path.suffix[1:]
    local = [visit._replace(time=visit.time.replace(tzinfo=None)) for visit in feed]
    if kind in ("csv", "tsv"):
        with path.open("w", newline="", encoding="utf-8") as file:
            csv.writer(file, delimiter="," if kind == "csv" else "\t").writerows(
                [Visit._fields, *local]
            )
    elif kind == "xlsx":
        write_workbook(path, {"Visits": [Visit._fields, *local]})
    elif kind == "parquet":
        pl.DataFrame(dict(zip(Visit._fields, zip(*feed, strict=True), strict=True))).write_parquet(
            path
        )
    elif kind == "json":
        path.write_text(json.dumps([json.loads(as_json(visit)) for visit in feed], indent=1))
    elif kind == "bundle":
        entries = [{"resource": encounter(visit)} for visit in feed]
        path.write_text(json.dumps({"resourceType": "Bundle", "entry": entries}, indent=1))
    else:
        message = {"jsonl": as_json, "hl7": as_hl7, "ndjson": as_fhir}[kind]
        path.write_bytes(b"".join(message(visit) + b"\n" for visit in feed))
    return path


def write_workbook(path, sheets):
    with xlsxwriter.Workbook(path, {"default_date_format": "yyyy-mm-dd hh:mm"}) as book:
        for name, rows in sheets.items():
            sheet = book.add_worksheet(name)
            for number, row in enumerate(rows):
                sheet.write_row(number, 0, row)
    return path
