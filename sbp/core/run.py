"""The one run loop. It alone owns limits, threads, progress, history and Ctrl-C.

A run is a series of rounds. In a round each worker advances on its own thread, in slices of a
few milliseconds; between rounds the workers share what they have found. With an `iterations`
limit a round is a fixed amount of work, so the result does not depend on the machine. Without
one it is a fixed time, at most 50 ms, so no thread waits for another.
"""

import contextlib
import functools
import inspect
import math
import os
import signal
import sys
import threading
import time
from collections.abc import Callable, Iterator, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import Any, Protocol

from numba.core import event

from sbp.core.errors import notice, require_choice, require_number, require_whole
from sbp.core.machine import cores

Method = str | Callable[..., Iterator[Any]]
DEFAULT_TIME_LIMIT = 10.0
_ROUND_SECONDS = 0.05
_SLICE_SECONDS = 0.004
_SCIPY_SECONDS = 0.8


class Worker(Protocol):
    """One thread's resumable search. Its path must not depend on how it is sliced."""

    @property
    def cost(self) -> float:
        """The best cost so far, in the kernel's units; infinity before the first solution."""

    def advance(self, iterations: int) -> int:
        """Do at most this many iterations. Return how many: 0 when nothing is left to do."""


class Search:
    """The workers of one method, and what is known for certain about the problem."""

    first_round = 1  # iterations of each worker before they first compare notes

    def __init__(self, workers: Sequence[Any], lower_bound: float) -> None:
        self.workers = workers
        self.lower_bound = lower_bound
        self.fallback: Any = None  # a solution that no worker improves on, such as a warm start
        self.stop_reason: str | None = None  # set by a method that ends on its own

    @property
    def leader(self) -> Any:
        """The worker with the best solution."""
        return min([*self.workers, *filter(None, [self.fallback])], key=lambda worker: worker.cost)

    def exchange(self) -> None:
        """Share solutions and bounds. Called between rounds, when no worker is running."""


class Clock(event.Listener):
    """Seconds since the start, without the time that numba spends compiling."""

    source: Callable[[], float] = time.perf_counter  # the ablation counts processor time instead
    announced = False
    compiling_file = ""  # of several processes, only the one that creates it announces

    def __init__(self) -> None:
        self._origin = Clock.source()  # moved later by each compilation
        self._paused_at = 0.0
        self._depth = 0  # of compilations within one another

    def __call__(self) -> float:
        return (self._paused_at if self._depth else Clock.source()) - self._origin

    def on_start(self, _: object) -> None:
        if not Clock.announced:
            Clock.announced = True
            if not Clock.compiling_file or _is_first(Clock.compiling_file):
                notice(
                    "Compiling the solver for this machine. This happens once, outside the limit."
                )
        if not self._depth:
            self._paused_at = Clock.source()
        self._depth += 1

    def on_end(self, _: object) -> None:
        if self._depth == 1:
            self._origin += Clock.source() - self._paused_at
        self._depth = max(0, self._depth - 1)


def _is_first(path: str) -> bool:
    try:
        open(path, "x").close()
    except OSError as error:
        return not isinstance(error, FileExistsError)
    return True


def name_of(method: Any) -> str:
    """What to call a user's function, which may be a `functools.partial` or a callable object."""
    return getattr(getattr(method, "func", method), "__name__", type(method).__name__)


def _move_to_own_core(index: int) -> None:
    """Linux may wake a thread on the core of the one that woke it, and leave both there for a
    whole round. So move this one, and then leave the scheduler free again."""
    with contextlib.suppress(AttributeError, OSError):
        allowed = sorted(os.sched_getaffinity(0))
        os.sched_setaffinity(0, {allowed[(os.getpid() + index) % len(allowed)]})
        os.sched_setaffinity(0, allowed)


class Run:
    """One call of `solve`. Entering it starts the clock and takes over Ctrl-C."""

    def __init__(
        self,
        method: Method,
        time_limit: float | None,
        iterations: int | None,
        target: float | None,
        seed: int,
        threads: int | None,
        progress: bool,
    ) -> None:
        if time_limit is None:
            time_limit = DEFAULT_TIME_LIMIT if iterations is None else math.inf
        if threads is None:
            threads = min(cores(), 64) if method == "auto" and iterations is None else 1
        if time_limit != math.inf:
            require_number("time_limit", time_limit)
        if target is not None:
            require_number("target", target, -math.inf)
        self.own: Any = method if callable(method) else None  # a user's generator function
        self.method: Any = name_of(method) if self.own else method
        self.time_limit = time_limit
        self.target = target
        self.budget = None if iterations is None else require_whole("iterations", iterations)
        self.seed = require_whole("seed", seed, high=2**128)
        self.threads = require_whole("threads", threads, 1, 256)
        self.goal = -math.inf  # the target in the kernel's units
        self.reserve = 0.0  # seconds set aside for checking the answer
        self.iterations = 0
        self.history: list[tuple[int, float, float]] = []  # iterations, seconds and best cost
        self.stop_reason = "infeasible"  # stands only if set-up finds a proof and nothing is run
        self._progress = progress
        self._interrupted = False
        self._round_over = False  # set by a worker that has nothing left to do
        self._slices = [1] * self.threads  # the iterations of each thread's next slice
        self._busy = 0.0  # the seconds spent in rounds, but for the first

    def __enter__(self) -> "Run":
        self.clock = Clock()
        self._exits = contextlib.ExitStack()
        self._exits.enter_context(event.install_listener("numba:compile", self.clock))
        on_main = threading.current_thread() is threading.main_thread()
        if on_main and signal.getsignal(signal.SIGINT) is signal.default_int_handler:
            signal.signal(signal.SIGINT, self._interrupt)
            self._exits.callback(signal.signal, signal.SIGINT, signal.default_int_handler)
        return self

    def __exit__(self, *_: object) -> None:
        self._exits.close()

    def _interrupt(self, *_: object) -> None:
        if self._interrupted:  # a second Ctrl-C does not wait
            raise KeyboardInterrupt
        self._interrupted = True

    def choose(self, methods: Mapping[str, Any], parameters: Mapping[str, Any]) -> Any:
        """The named method with its parameters; or None."""
        if self.own:
            return None
        require_choice("method", self.method, methods)
        known = list(parameters_of(methods[self.method]))
        for name in parameters:
            require_choice(f"parameter of {self.method}:", name, known)
        return functools.partial(methods[self.method], **parameters)

    def cut_short(self) -> str | None:
        """Why to stop right now, if at all. Long set-up asks this between its stages."""
        if self._interrupted:
            return "interrupted"
        return "time_limit" if self.clock() >= self.time_limit - self.reserve else None

    def seconds_left(self) -> float:
        """Until the time limit, the reserve included; none after Ctrl-C."""
        return 0.0 if self._interrupted else max(0.0, self.time_limit - self.clock())

    def impatient(self) -> bool:
        """Whether optional set-up has had its share. A work budget waits, to stay repeatable."""
        return bool(self.cut_short()) or (
            self.budget is None and self.clock() > 0.4 * self.time_limit
        )

    def seconds_for_scipy(self, share: float) -> float:
        """A share of the time limit; or none, if just importing SciPy's optimisers would overrun."""
        too_short = self.time_limit < _SCIPY_SECONDS and "scipy.optimize" not in sys.modules
        return 0.0 if too_short else share * self.time_limit

    def enough(self, bound: int) -> int:
        """The whole cost at which a worker may stop."""
        return int(max(bound, self.goal))

    def iterations_left(self) -> float:
        """How much more each worker can expect to do: exact under an `iterations` limit."""
        if self.budget is not None:
            return (self.budget - self.iterations) / self.threads
        if self._busy < 0.005:
            return math.inf
        seconds = self.time_limit - self.reserve - self.clock()
        return seconds * self.iterations / self._busy / self.threads

    def drive(self, search: Search) -> None:
        """Advance the search until a limit is reached."""
        count = len(search.workers)
        with ThreadPoolExecutor(max(1, count - 1)) as pool, self._bar() as show:
            while not (reason := self._reason_to_stop(search)):
                began = self.clock()
                shares, seconds = self._plan_round(search)
                self._round_over = False
                tasks = [(k, search.workers[k], shares[k], began + seconds) for k in range(count)]
                others = [pool.submit(self._work, *task) for task in tasks[1:]]
                done = self._work(*tasks[0]) + sum(other.result() for other in others)
                # The first round also loads the kernels, which says nothing of their speed.
                if self.iterations:
                    self._busy += self.clock() - began
                self.iterations += done
                search.exchange()
                if not done and not search.stop_reason:  # no worker has anything left to do
                    search.stop_reason = "completed"
                show()
        self.stop_reason = reason

    def _reason_to_stop(self, search: Search) -> str | None:
        cost = search.leader.cost
        if cost < (self.history[-1][2] if self.history else math.inf):
            self.history.append((self.iterations, self.clock(), cost))
        if cost <= search.lower_bound:
            return "optimal"
        if cost <= self.goal:
            return "target"
        if search.stop_reason:
            return search.stop_reason
        if self.budget is not None and self.iterations >= self.budget:
            return "iterations"
        return self.cut_short()

    def _plan_round(self, search: Search) -> tuple[list[int], float]:
        """Each worker's iterations, and the round's seconds. Rounds start short and grow."""
        count = len(search.workers)
        if self.budget is None:
            return [2**62] * count, min(_ROUND_SECONDS, 0.001 + self._busy / 4)
        total = max(search.first_round * count, self.iterations // 16)
        total = min(total, self.budget - self.iterations)
        each, extra = divmod(total, count)
        return [each + 1] * extra + [each] * (count - extra), math.inf

    def _work(self, index: int, worker: Worker, share: int, until: float) -> int:
        if self.threads > 1:
            _move_to_own_core(index)
        done = 0
        closing = math.inf
        while done < share:
            asked = int(min(self._slices[index], share - done, closing))
            began = self.clock()
            made = worker.advance(asked)
            now = self.clock()
            done += made
            if not made:
                self._round_over = self.budget is None
                break
            pace = made / max(now - began, 1e-6)
            self._slices[index] = max(1, min(int(pace * _SLICE_SECONDS), 4 * self._slices[index]))
            closing = 1 + pace * (until - now)  # so that all threads end the round together
            if now >= until or self._round_over or self.cut_short():
                break
        return done

    @contextlib.contextmanager
    def _bar(self) -> Iterator[Callable[[], None]]:
        if not self._progress:
            yield lambda: None
            return
        from sbp.core.progress import new_bar

        layout = "{desc}: {percentage:3.0f}%|{bar}| {elapsed}<{remaining}"
        with new_bar(total=1.0, desc=self.method, bar_format=layout, leave=False) as bar:

            def show() -> None:
                work = self.iterations / self.budget if self.budget else 0.0
                bar.update(min(1.0, max(work, self.clock() / self.time_limit)) - bar.n)

            yield show


def parameters_of(method: Callable[..., Any]) -> dict[str, Any]:
    """A method's parameters, which are its keyword-only arguments, with their defaults."""
    arguments = inspect.signature(method).parameters.values()
    return {a.name: a.default for a in arguments if a.kind is a.KEYWORD_ONLY}
