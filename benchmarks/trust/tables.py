"""Prints the figures as the Markdown tables that the manual holds."""

from collections.abc import Iterable, Sequence

Table = tuple[str, Iterable[Sequence[str]]]  # a title, and rows of which the first is the header


def show(tables: Iterable[Table]) -> None:
    for title, (header, *rows) in tables:
        print(f"\n### {title}\n")
        for row in (header, ["---"] * len(header), *rows):
            print("|", " | ".join(row), "|", flush=True)
