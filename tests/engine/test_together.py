"""Searches that advance side by side share their steps, and otherwise behave as if alone."""

import threading
import time
from functools import partial

import pytest

from jaxfish._base.errors import collecting_warnings, warn, warning_about
from jaxfish._engine.together import merged, side_by_side


def halvings(batches, number, kind="halve"):
    """How often a number can be halved."""

    def halve(items):
        batches.append(items)
        return [item // 2 for item in items]

    count = 0
    while number > 1:
        (number,) = merged(kind, halve, [number])
        count += 1
    return count


def test_steps_of_one_kind_are_taken_together_and_in_order():
    batches = []
    searches = [partial(halvings, batches, number) for number in (8, 1, 5)]
    searches.append(partial(halvings, batches, 3, kind="other"))
    assert side_by_side(searches) == [3, 0, 2, 1]
    assert batches == [[8, 5], [3], [4, 2], [2]]


def test_searches_within_searches_share_their_steps_too():
    batches = []

    def pair(*numbers):
        return side_by_side([partial(halvings, batches, number) for number in numbers])

    assert side_by_side([partial(pair, 4, 2), partial(pair, 6, 8)]) == [[2, 1], [2, 3]]
    assert batches[0] == [4, 2, 6, 8]


def test_each_search_keeps_the_subject_of_its_warnings():
    def search(name):
        with warning_about(name):
            halvings([], 4)
            warn(f"Of {name}.")

    with collecting_warnings() as messages:
        side_by_side([partial(search, "a"), partial(search, "b")])
    assert [message.count(name) for message, name in zip(messages, "ba", strict=True)] == [0, 0]


@pytest.mark.parametrize("failing", [lambda: 1 / 0, lambda: merged("x", lambda _: 1 / 0, [1])])
def test_an_error_ends_all_searches_and_leaves_no_thread(failing):
    before = set(threading.enumerate())
    with pytest.raises(ZeroDivisionError):
        side_by_side([partial(halvings, [], 64), failing, partial(halvings, [], 64)])
    deadline = time.monotonic() + 10
    while set(threading.enumerate()) - before and time.monotonic() < deadline:
        time.sleep(0.01)
    assert set(threading.enumerate()) <= before
