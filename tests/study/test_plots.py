"""What the four pictures of a comparison show."""

import itertools
from math import nan

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from sbp import InputError
from sbp.study.plots import groups_of
from tests.study.cases import comparison_of

KINDS = ["convergence", "profile", "time_to_target", "ranks"]


def height_at(line, x):
    return line.get_ydata()[np.searchsorted(line.get_xdata(), x, "right") - 1]


@pytest.mark.parametrize("maximize", [False, True])
def test_curves_end_at_the_gaps_whatever_the_bounds(maximize):
    table = comparison_of([[100, 105], [2000, 2040]], maximize=maximize, lower_bound=[1, 99] * 2)
    ends = [line.get_ydata()[-1] for line in table.plot().lines]
    assert ends == pytest.approx(table.gaps().mean().tolist()) and ends[maximize] == 0


def test_a_run_with_no_plan_neither_erases_its_curve_nor_flatters_it():
    first, second = comparison_of([[[10, nan], [20, 30]]]).plot().lines
    assert (first.get_ydata()[-1], second.get_ydata()[-1]) == (20, 25)
    assert np.isnan(height_at(second, 15))


def test_the_profile_is_dolan_and_mores():
    costs = np.random.default_rng(0).integers(100, 130, size=(20, 3)).astype(float)
    costs[0, 0] = nan
    ratios = costs / np.nanmin(costs, axis=1, keepdims=True)
    lines = comparison_of(costs).plot(kind="profile").lines
    for k, percent in itertools.product(range(3), (0, 3.33, 11.11, 29.99)):
        assert height_at(lines[k], percent) == np.mean(ratios[:, k] <= 1 + percent / 100)


@pytest.mark.parametrize(("within", "shares"), [(0, [0.5, 0]), (2, [0.5, 0.5]), (9, [1, 1])])
def test_time_to_target(within, shares):
    table = comparison_of([[[100, 105], [102, 109]]], reference=100)
    lines = table.plot(kind="time_to_target", within=within).lines
    assert [height_at(line, 20) for line in lines] == shares
    assert [height_at(line, 19.9) for line in lines] == [shares[0], 0]


def test_a_bar_joins_only_what_cannot_be_told_apart():
    table = comparison_of([[100 + k % 2, 101 - k % 2, 120 + k] for k in range(12)])
    bars = [line for line in table.plot(kind="ranks").lines if line.get_color() == "black"]
    assert [list(bar.get_xdata()) for bar in bars] == [[1.5, 1.5]]


@given(st.lists(st.booleans(), min_size=36, max_size=36))
def test_groups_cover_exactly_the_alike(flags):
    upper = np.triu(np.reshape(flags, (6, 6)), 1)
    joined = {pair for g in groups_of(upper | upper.T) for pair in itertools.combinations(g, 2)}
    assert joined == set(zip(*np.nonzero(upper), strict=True))


def test_each_of_ten_methods_keeps_its_own_colour():
    table = comparison_of([range(110, 100, -1)] * 12, names=[f"_${k}^$" for k in range(10)])
    colours = {}
    for kind in KINDS:
        ax = table.plot(kind=kind)
        ax.figure.canvas.draw()
        colours[kind] = [line.get_color() for line in ax.lines[:10]]
    colours["ranks"].reverse()  # there the best comes first
    assert all(own == colours["profile"] for own in colours.values())
    assert len(set(colours["profile"])) == 10


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("costs", [[[5]], [[nan, nan]], [[0, 0], [nan, 3]]])
def test_the_barest_comparisons_are_drawn(kind, costs):
    ax = comparison_of(costs).plot(kind=kind)
    ax.figure.canvas.draw()
    assert len(ax.lines) >= len(costs[0])


def test_a_wrong_kind_is_named():
    with pytest.raises(InputError, match="Did you mean 'profile'"):
        comparison_of([[1]]).plot(kind="profiles")
    with pytest.raises(InputError, match="kind='ranks'"):
        comparison_of([[1]]).plot("ranks")


def test_the_band_shows_how_seeds_differ_and_not_how_instances_do():
    (band,) = comparison_of([[[100, 110]], [[200, 210]]], reference=100).plot().collections
    heights = band.get_paths()[0].vertices[:, 1]
    assert (heights.min(), heights.max()) == pytest.approx((51, 59))
