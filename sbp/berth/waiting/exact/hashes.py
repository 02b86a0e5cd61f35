"""Hashes of the tree's states, by which the beam and the proofs know one that they have met before."""

from sbp.berth.waiting.exact.tree import BerthingTree, Node
from sbp.core.jit import step


@step
def scramble(value: int) -> int:
    """A hash of one number."""
    value *= 0x2545F4914F6CDD1D
    return value ^ (value >> 29)


@step
def _hash_in(node: Node, value: int) -> None:
    check = (node.check ^ value) * 0x5851F42D4C957F2D
    node.key = scramble(node.key ^ value)
    node.check = check ^ (check >> 29)


@step
def identify(tree: BerthingTree, index: int) -> None:
    """Set a node's two hashes, from all that the rest of the plan depends on."""
    node = tree.nodes[index]
    node.key = 1
    node.check = 2
    relaxed = 1 if node.relaxed else 0
    for value in (tree.state.salt, relaxed, node.time, node.waiting, node.barred):
        _hash_in(node, value)
    for a in range(node.count):
        _hash_in(node, tree.alongside[index, a].ship)
        _hash_in(node, tree.alongside[index, a].end)
    if not node.relaxed:
        for a in range(node.count + 1):
            for b in range(node.count + 1):
                _hash_in(node, tree.apart[index, a, b])
