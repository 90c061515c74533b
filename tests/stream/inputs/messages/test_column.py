import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st

from stream.inputs.messages.hl7v2.column import Column


def column_of(texts):
    ends = np.cumsum([0, *map(len, texts)])
    return Column.of(np.frombuffer(b"".join(texts) + b"\r", np.uint8), ends[:-1], ends[1:])


@settings(derandomize=True, deadline=None)
@given(
    st.lists(st.lists(st.sampled_from([b"a", b"b", b"\xc3", b"\xa9"]), max_size=3).map(b"".join))
)
def test_a_column_gives_back_each_text_and_holds_it_once(texts):
    column = column_of(texts)
    assert list(column.array()) == [text.decode("utf-8", "replace") for text in texts]
    assert len(column.values) == len(set(texts))


def test_texts_with_one_hash_stay_apart():
    # 33 * ord("b") + ord("A") == 33 * ord("a") + ord("b"), so all 256 of these collide.
    texts = [b"".join(b"bA" if n >> bit & 1 else b"ab" for bit in range(8)) for n in range(256)]
    assert list(column_of(texts * 2).array()) == [text.decode() for text in texts * 2]
