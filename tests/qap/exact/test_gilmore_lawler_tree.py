from sbp.qap.exact.gilmore_lawler_tree import new_tree, visit_nodes
from sbp.qap.model import build_model
from tests.qap.cases import all_costs, random_problem


def test_branch_and_bound_alone_finds_and_proves_the_optimum():
    for seed in range(100):
        model = build_model(problem := random_problem(seed, skew=seed % 4, spare=seed % 2))
        tree = new_tree(model)
        tree.state.best_cost = 10**9
        while not tree.state.exhausted:
            visit_nodes(tree, 3)
        assert tree.state.best_cost == model.cost(tree.best) == all_costs(problem)[1].min()
