"""All the CDC's ESSENCE queries on simulated complaints, beside a plain translation to `re`."""

import os
import time
from collections.abc import Callable, Iterator
from pathlib import Path

from benchmarks import nssp
from benchmarks.complaints import complaints
from benchmarks.measure import Row
from stream.inputs.syndromes.classifier import Classifier
from stream.settings.syndrome import Syndrome

COMPLAINTS = 30_000
TARGET = 20


def measure() -> Iterator[Row]:
    path = Path(os.environ.get("DATA", ""), nssp.FILE)
    if not path.exists():
        yield Row("ESSENCE queries", f"not run: there is no {path}; give its folder as DATA")
        return
    syndromes: list[Syndrome] = []
    for parts in nssp.definitions(path).values():
        for query in parts:
            try:
                syndromes.append(Syndrome(name=str(len(syndromes)), query=query))
            except ValueError:
                continue
    classifier, texts = Classifier(syndromes), complaints(COMPLAINTS)
    ours = _rate(lambda text: classifier.classify(text, ""), texts)
    plain = [nssp.translate(str(syndrome.query)) for syndrome in syndromes]
    peer = _rate(lambda text: [test(text.lower()) for test in plain], texts[::30])
    yield Row(
        f"{len(syndromes)} ESSENCE queries on {COMPLAINTS:,} distinct complaints",
        f"{ours:,.0f} complaints a second",
        f"`re`, a term at a time: {peer:,.0f}",
        f"{ours / peer:.0f} times its rate",
        f"at least {TARGET}",
        ours >= TARGET * peer,
    )


def _rate(work: Callable[[str], object], texts: list[str]) -> float:
    start = time.process_time()
    for text in texts:
        work(text)
    return len(texts) / (time.process_time() - start)
