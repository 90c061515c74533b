"""Says so when numba is compiling, which would otherwise look like a hang."""

import sys

from numba.core import event


class _Notice(event.Listener):
    def __init__(self) -> None:
        self.shown = False

    def on_start(self, _: object) -> None:
        if not self.shown:
            self.shown = True
            print("Compiling the statistics; later runs use the cache.", file=sys.stderr)

    def on_end(self, _: object) -> None:
        pass


def announce_compiling() -> None:
    event.register("numba:compile", _Notice())  # type: ignore[no-untyped-call]
