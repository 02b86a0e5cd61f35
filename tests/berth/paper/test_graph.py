import itertools
import math

import numpy as np
import pytest

from sbp import berth
from sbp.berth.paper import graph
from tests.berth import reference


def test_shortest_longest_path_is_the_optimum():
    for seed in range(120):
        calls = [
            call | {"alignment": 1, "holes": call["holes"][:1] if k < 2 else []}
            for k, call in enumerate(reference.random_calls(seed, 4))
        ]
        g = graph.conflict_graph(berth.Problem.from_frame(reference.frame_of(calls)))
        labellings = itertools.permutations(range(len(g.weight)))
        best = min(graph.longest_path(g, graph.orient(g, pi))[0] for pi in labellings)
        assert best == (reference.brute_force(calls) or math.inf), seed


def test_normalisation_and_the_matrix_r():
    g = graph.conflict_graph(berth.generate(5, seed=1))
    normal = {}
    for pi in map(np.array, itertools.permutations(range(5))):
        assert np.array_equal(graph.decode(graph.relative_order(pi)), pi)
        labels = graph.normalise(g, pi)
        assert graph.orient(g, labels) == graph.orient(g, pi)
        assert np.array_equal(normal.setdefault(frozenset(graph.orient(g, pi)), labels), labels)
    with pytest.raises(ValueError, match="circuit"):
        graph.decode(np.array([[0, 0, 0], [1, 0, 0], [0, 1, 0]], dtype=bool))
