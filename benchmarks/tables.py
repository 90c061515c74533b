"""Prints the figures as the Markdown tables that the manual holds."""

from collections.abc import Iterable, Sequence

Table = tuple[str, Iterable[Sequence[str]]]  # a title, and rows of which the first is the header


def show(tables: Iterable[Table]) -> None:
    """Each row is printed as soon as it is made, since some take minutes."""
    for title, rows in tables:
        print(f"\n### {title}\n")
        for number, row in enumerate(rows):
            print("|", " | ".join(row), "|", flush=True)
            if not number:
                print("|" + "---|" * len(row))
