"""Calls into a library that cannot be interrupted, such as HiGHS, made so that they can be left.

Python handles Ctrl-C only between its own instructions. So the call runs on another thread, while
this one waits and stays able to stop. A call that was left runs on until its own time limit.
"""

import os
import queue
import threading
from collections.abc import Callable
from concurrent.futures import Future, wait
from typing import Any, TypeVar

Value = TypeVar("Value")
_POLL_SECONDS = 0.02
# The inbox of each thread that has no call. None ever ends: HiGHS has been seen to deadlock on
# Windows when a thread that called it does (its pull request 1886).
_idle: list[queue.SimpleQueue[tuple[Future[Any], Callable[[], Any]]]] = []
if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_idle.clear)


def _serve(inbox: queue.SimpleQueue[tuple[Future[Any], Callable[[], Any]]]) -> None:
    while True:
        future, call = inbox.get()
        try:
            value = call()
        except Exception as error:
            _idle.append(inbox)
            future.set_exception(error)
        else:
            _idle.append(inbox)
            future.set_result(value)


def unless_stopped(call: Callable[[], Value], stop: Callable[[], Any]) -> Value | None:
    """The call's value; or None, as soon as `stop` says so."""
    if stop():
        return None
    try:
        inbox = _idle.pop()
    except IndexError:
        inbox = queue.SimpleQueue()
        threading.Thread(target=_serve, args=(inbox,), daemon=True).start()
    future: Future[Value] = Future()
    inbox.put((future, call))
    while not wait([future], _POLL_SECONDS).done:
        if stop():
            return None
    return future.result()
