import numpy as np

from sbp import qap


def test_the_relaxation_recovers_a_shuffled_graph():
    graph, p = qap.generate(120, density=0.1).flow, np.random.default_rng(0).permutation(120)
    problem = qap.Problem(graph, graph[np.ix_(p, p)], maximize=True)
    assert qap.solve(problem, iterations=1000).cost == (graph * graph).sum()
