"""Points and alarms for the views' tests. Days count from 1 March 2024."""

import json
from datetime import datetime, timedelta
from zoneinfo import ZoneInfo

import msgspec

from schemas import Alarm, Point
from stream.settings import parse_settings
from stream.views.board import Board

ZONE = ZoneInfo("America/New_York")


def label(day):
    return (datetime(2024, 3, 1, tzinfo=ZONE) + timedelta(days=day)).isoformat()


def point(day, count=10, **fields):
    usual = {"facility": "North", "syndrome": "flu", "detector": "glr", "exposure": None}
    usual |= {"expected": 10.0, "dispersion": 1.0, "statistic": 1.0, "limit": 5.0, "signal": False}
    return Point(period_start=label(day), count=count, **usual | fields)


def alarm(day, status, began=None, **fields):
    usual = {"facility": "North", "syndrome": "flu", "detector": "glr", "message": "A rise."}
    usual |= {"count": 30, "expected": 10.0, "statistic": 9.0, "limit": 5.0, "rate_ratio": 3.0}
    usual |= fields
    return Alarm(
        id=f"{usual['facility']} {usual['syndrome']} {usual['detector']} {day} {status}",
        status=status,
        period_start=label(day),
        period_end=label(day + 1),
        at=label(day + (0.5 if status == "early" else 1)),
        change_start=label(day if began is None else began),
        **usual,
    )


def board_of(records, today=0, keep=400, **settings):
    now = datetime.fromisoformat(label(today)).timestamp()
    board = Board(parse_settings(settings), keep, lambda: now)
    board.add(records)
    return board


def as_sent(data):
    return json.loads(msgspec.json.encode(data))
