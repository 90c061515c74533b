"""`python -m deploy.broker start|stop`: an empty Kafka on loopback, until it is stopped."""

import argparse
import os
import shutil
import signal
import socket
import subprocess
import sys
import time
from pathlib import Path

from deploy.broker.local import CACHE, BrokerError, LocalBroker


def start(folder: Path, port: int) -> str:
    if _running(folder):
        return f"Kafka is already running on 127.0.0.1:{port}."
    with socket.socket() as probe:
        if probe.connect_ex(("127.0.0.1", port)) == 0:
            raise BrokerError(f"something else is listening on 127.0.0.1:{port}")
    shutil.rmtree(folder, ignore_errors=True)
    print("Starting Kafka; the first time, Maven fetches it.", flush=True)
    broker = LocalBroker(folder, port)
    broker.start(detach=True)
    assert broker.process
    (folder / "pid").write_text(str(broker.process.pid))
    return f"Kafka is running on {broker.address}. Its log is {broker.log}."


def stop(folder: Path, port: int) -> str:
    pid = _running(folder)
    if not pid:
        return f"No Kafka of ours is running on 127.0.0.1:{port}."
    os.kill(pid, signal.SIGKILL)  # its data goes with it, so a slow, clean stop would save nothing
    while _running(folder):
        time.sleep(0.1)
    shutil.rmtree(folder)
    return "Kafka is stopped, and its topics are deleted."


def _running(folder: Path) -> int | None:
    """The broker's process id, unless it has ended or the id has passed to another program."""
    if not (folder / "pid").exists():
        return None
    pid = (folder / "pid").read_text()
    found = subprocess.run(["ps", "-ww", "-o", "args=", "-p", pid], capture_output=True, text=True)
    return int(pid) if str(folder) in found.stdout else None


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m deploy.broker", description=__doc__)
    parser.add_argument("action", choices=["start", "stop"])
    parser.add_argument("--port", type=int, default=9092)
    given = parser.parse_args()
    action = start if given.action == "start" else stop
    try:
        print(action(CACHE / f"broker-{given.port}", given.port))
    except BrokerError as error:
        print(f"broker: {error}", file=sys.stderr)
        sys.exit(2)


if __name__ == "__main__":
    main()
