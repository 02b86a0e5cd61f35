import threading

import pytest

from sbp.core.background import unless_stopped


def test_a_call_gives_its_value_or_its_error():
    assert unless_stopped(lambda: 7, lambda: False) == 7
    with pytest.raises(ZeroDivisionError):
        unless_stopped(lambda: 1 / 0, lambda: False)
    threads = threading.active_count()
    assert unless_stopped(lambda: 8, lambda: False) == 8 and threading.active_count() == threads


def test_a_call_that_does_not_return_is_left_and_holds_up_no_other():
    begun, released = threading.Event(), threading.Event()

    def stuck():
        begun.set()
        return released.wait(600)

    assert unless_stopped(stuck, begun.is_set) is None
    assert unless_stopped(lambda: 7, lambda: False) == 7
    released.set()
