from hypothesis import given
from hypothesis import strategies as st

from sbp import yard
from sbp.yard.exact.lagrangian import lagrangian_bound
from tests.yard.reference import best_of_all_orders, cp_sat, shapes_of, steep


def test_it_is_a_bound_and_often_beats_the_density():
    gains = 0
    for seed in range(150):
        frame = yard.generate(6, crowd=6, seed=seed).to_frame() if seed % 2 else steep(seed)
        found = lagrangian_bound(shapes_of(frame), lambda: False)
        assert found <= cp_sat(frame), seed
        gains += found > yard.Problem.from_frame(frame).density
    assert gains >= 10


@given(st.integers(0, 10**6), st.sampled_from([1, 10**6, 10**15]))
def test_it_lies_between_the_density_and_the_optimum_in_any_unit(seed, unit):
    frame = steep(seed, 5).eval(f"length = length * {unit} + 1")
    density = yard.Problem.from_frame(frame).data.loads().max()
    shapes = shapes_of(frame)
    assert density <= lagrangian_bound(shapes, lambda: False) <= best_of_all_orders(shapes)
