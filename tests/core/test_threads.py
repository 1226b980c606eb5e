import threading

import pytest

from ratiocpd._core.threads import each, threads


@pytest.mark.parametrize("count", [1, 2, 5])
def test_nested_calls_keep_their_order(count):
    with threads(count):
        table = each(lambda row: each(pow, [row] * 4, range(4)), range(7))
    assert table == [[row**power for power in range(4)] for row in range(7)]


def test_calls_run_side_by_side_only_within_the_block():
    meeting = threading.Barrier(2, timeout=30)
    with threads(2):
        assert sorted(each(lambda _: meeting.wait(), range(2))) == [0, 1]
    assert set(each(lambda _: threading.get_ident(), range(4))) == {threading.get_ident()}


def test_an_error_in_any_thread_reaches_the_caller():
    with threads(3), pytest.raises(ZeroDivisionError):
        each(lambda number: 1 / number, [3, 2, 1, 0])
