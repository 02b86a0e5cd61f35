"""The parts of the quadratic assignment's `auto`."""

from functools import partial

import numpy as np

from sbp import datasets, qap
from sbp.benchmarks.parts import Switch, Trial
from sbp.core.errors import InputError
from sbp.core.jit import step

_SECONDS = 10.0
_SMALL = """chr12a chr15a chr18a els19 esc16a esc16c had12 had14 nug12 nug14 nug15 scr12 scr15
tai10b tai12b tai15b"""
_SMALL_AND_EVEN = "rou12 rou15 tai10a tai12a tai15a"
_MIDDLING = "kra30a lipa60a sko49 ste36a tai25a tai30a tai30b tai35b tai50b wil50"
_UP_TO_22 = "chr20a chr20b chr20c chr22a chr22b els19 lipa20a lipa20b"
_HARDER = "lipa80a sko64 tai35a tai60b tho40"
_RANDOM = "tai50a tai60a tai80a"
_LARGE = "sko100a sko100c sko100e tai100a tai100b tai150b tho150 wil100"


def _qaplib(names: str) -> dict[str, qap.Problem]:
    return {name: datasets.qaplib(name) for name in names.split()}


def _best_known() -> dict[str, float]:
    return datasets.best_known("qap").to_dict()


def _even_problems() -> dict[str, qap.Problem]:
    """Small problems whose flows and distances are all drawn evenly from 0 to 99."""
    problems = _qaplib(_SMALL_AND_EVEN)
    for order in range(10, 15):
        for seed in range(3):
            flow, distance = np.random.default_rng([order, seed]).integers(
                100, size=(2, order, order)
            )
            problems[f"directed{order}_{seed}"] = qap.Problem(flow, distance)
            flow, distance = (np.triu(m, 1) + np.triu(m, 1).T for m in (flow, distance))
            problems[f"symmetric{order}_{seed}"] = qap.Problem(flow, distance)
    return problems


def _clustered_problems() -> dict[str, qap.Problem]:
    """Problems for the portfolio, which QAPLIB all but lacks."""
    folder = datasets.supplied("hard_qap")
    if folder is None:
        raise InputError("This trial needs the folder hard_qap within $SBP_DATA.")
    return {
        name: qap.read(folder / f"{name}.dat") for name in ("tai125e01", "tai175e01", "Inst100")
    }


def _graph_matchings() -> dict[str, qap.Problem]:
    """Random graphs, each to be laid on a shuffled copy so that the most edges coincide."""
    problems = {}
    for order in (100, 120, 150, 200):
        for percent in (10, 20, 50):
            rng = np.random.default_rng([order, percent])
            edges = np.triu(rng.random((order, order)) < percent / 100, 1)
            graph = (edges | edges.T).astype(int)
            shuffled = rng.permutation(order)
            copy = graph[np.ix_(shuffled, shuffled)]
            problems[f"graph{order}_{percent}"] = qap.Problem(graph, copy, maximize=True)
    return problems


def _all_edges() -> dict[str, float]:
    return {name: int(problem.flow.sum()) for name, problem in _graph_matchings().items()}


@step
def _same_capacity(capacity: int) -> int:
    return capacity


_GILMORE_LAWLER: dict[str, Switch] = {
    "branching on the Gilmore-Lawler bound": {"sbp.qap.auto.search:_GILMORE_LAWLER_TREE_TO": 0}
}
_DUAL: dict[str, Switch] = {
    "branching on the dual ascent": {"sbp.qap.auto.search:_DUAL_TREE_TO": 0}
}
_FRANK_WOLFE: dict[str, Switch] = {
    "the Frank-Wolfe start": {"sbp.qap.auto.search:_FRANK_WOLFE_FROM": 10**9}
}
_GROWTHS: dict[str, Switch] = {
    "growth of populations": {"sbp.qap.auto.population:_next_capacity": _same_capacity},
    "growth of walks": {"sbp.qap.auto.population:_MOST_EFFORT": 3},
}
_BOTH_GROWTHS: dict[str, Switch] = {
    "both growths": {
        place: value for switch in _GROWTHS.values() for place, value in switch.items()
    }
}

TRIALS = [
    Trial(
        name="breeding",
        problems=partial(_qaplib, _MIDDLING),
        seeds=24,
        seconds=_SECONDS,
        measure="seconds",
        parts={"mutation": {"sbp.qap.auto.population:_MUTATED_WITHIN": 0.0}, **_GROWTHS},
        targets=_best_known,
    ),
    Trial(
        name="long_breeding",
        problems=partial(_qaplib, _HARDER),
        seeds=8,
        seconds=_SECONDS,
        measure="seconds",
        parts=_BOTH_GROWTHS,
        targets=_best_known,
    ),
    Trial(
        name="random_breeding",
        problems=partial(_qaplib, _RANDOM),
        seeds=4,
        seconds=_SECONDS,
        measure="cost",
        parts=_BOTH_GROWTHS,
        targets=_best_known,
    ),
    Trial(
        name="even_proofs",
        problems=_even_problems,
        seeds=1,
        seconds=_SECONDS,
        measure="seconds",
        parts=_GILMORE_LAWLER | _DUAL,
    ),
    Trial(
        name="structured_proofs",
        problems=partial(_qaplib, _SMALL),
        seeds=1,
        seconds=_SECONDS,
        measure="seconds",
        parts=_GILMORE_LAWLER | _DUAL,
    ),
    Trial(
        name="larger_proofs",
        problems=partial(_qaplib, _UP_TO_22),
        seeds=1,
        seconds=_SECONDS,
        measure="seconds",
        parts={
            "branching on the dual ascent, with the other tree in its place": {
                "sbp.qap.auto.search:_DUAL_TREE_TO": 0,
                "sbp.qap.auto.search:_GILMORE_LAWLER_TREE_TO": 32,
            }
        },
    ),
    Trial(
        name="graph_matching",
        problems=_graph_matchings,
        seeds=1,
        seconds=_SECONDS,
        measure="seconds",
        parts=_FRANK_WOLFE,
        targets=_all_edges,
    ),
    Trial(
        name="large",
        problems=partial(_qaplib, _LARGE),
        seeds=1,
        seconds=_SECONDS,
        measure="cost",
        parts=_FRANK_WOLFE,
        targets=_best_known,
    ),
    Trial(
        name="portfolio",
        problems=_clustered_problems,
        seeds=4,
        seconds=_SECONDS,
        measure="cost",
        parts=_BOTH_GROWTHS,
    ),
]
