"""The keywords of `read` and `from_frame`, and what the rules among them do to a day."""

import math
from dataclasses import dataclass
from typing import Literal

import numpy as np

from sbp.core.errors import InputError, notice, option, require_flag
from sbp.core.files import FilePath
from sbp.core.units import Exact, exact_option, frozen, plain, simplest
from sbp.tables.keywords import TableKeywords
from sbp.tables.lengths import Lengths
from sbp.tables.numbers import mention_override
from sbp.tugs.io.data import MOST_RATE, TugData, offsets
from sbp.tugs.io.port import Port

_PAPERS_HORIZON = 1440  # minutes
_HIGHEST_PRICE = 10**9


@dataclass(frozen=True, kw_only=True)
class RuleKeywords:
    """The rules of a day that `solve` and `replan` can also change.

    no_return
        A tug stays out from its first job to its last.
    max_wait
        The most minutes that a ship may wait for tugs, over a whole visit or for one move.
    wait_cost
        The tug minutes that a minute of a ship's waiting is worth: 0 for visits, 1 for moves.
    exclusive_berths
        A berth holds one ship, from the start of its move in to the end of its move out.
    keep_stays
        A late move in delays the move out as much. For visits that is always so.
    """

    no_return: bool = False
    max_wait: float | None = None
    wait_cost: float | None = None
    exclusive_berths: bool = False
    keep_stays: bool = False


@dataclass(frozen=True, kw_only=True)
class TugKeywords(RuleKeywords, TableKeywords):
    """How to read a day.

    port
        A `Port` or a port file. By default, the paper's port.
    mode
        "ucom": any tug may work anywhere. "rcom": only at the berths of its own base.
    horizon
        The minute by which every operation must have finished; None for no limit.
        By default 1440 for visits, and none for moves.
    lengths, default_length
        For ships with no length, as for `berth.read`.
    """

    port: Port | FilePath | None = None
    mode: str = "ucom"
    horizon: float | Literal["auto"] | None = "auto"
    lengths: Lengths | None = None
    default_length: float | None = None


def with_horizon(data: TugData, horizon: float | Literal["auto"] | None) -> TugData:
    """The day with this horizon. `with_rules` must follow, to fit the steps to it."""
    if horizon == "auto":
        return data._replace(horizon=_PAPERS_HORIZON if data.kind == "visits" else None)
    return data._replace(horizon=_limit("horizon", horizon))


def with_rules(data: TugData, rules: dict[str, object]) -> TugData:
    """The day under some of the `RuleKeywords`. It keeps its own values for the others."""
    if "max_wait" in rules:
        data = data._replace(max_wait=_limit("max_wait", rules["max_wait"]))
    if "wait_cost" in rules:
        data = data._replace(wait_cost=_wait_cost(data, rules["wait_cost"]))
    if "exclusive_berths" in rules:
        data = data._replace(exclusive=require_flag("exclusive_berths", rules["exclusive_berths"]))
    if "keep_stays" in rules:
        data = _with_stays(data, require_flag("keep_stays", rules["keep_stays"]))
    for name in ("wait_cost", "max_wait"):
        if rules.get(name) is not None:
            own = (getattr(tow, name) for tow in data.tows)
            mention_override(data.table, name, own, getattr(data, name))
    data = _priced(data)
    if data.exclusive:
        _require_whole_stays(data)
    if not data.fits_integers():
        data = data.coarsened()  # earlier limits may have left the steps needlessly fine
    if not data.fits_integers():
        raise InputError(
            f"{data.table.source}: the wait_cost is too large or too fine for these times. "
            "Round it, to two decimals for instance."
        )
    return data.refined(data.limits())  # a best plan may start an operation right at a limit


def unusual_rules(data: TugData) -> dict[str, object]:
    """The reverse of those two: the keywords, each None or False where its default holds."""
    horizon = math.inf if data.horizon is None else plain(data.horizon)
    return {
        "horizon": None if data.horizon == with_horizon(data, "auto").horizon else horizon,
        "max_wait": None if data.max_wait is None else plain(data.max_wait),
        "wait_cost": None if data.wait_cost == _wait_cost(data, None) else plain(data.wait_cost),
        "exclusive_berths": data.exclusive,
        "keep_stays": data.keep_stays,
    }


def _with_stays(data: TugData, keep_stays: bool) -> TugData:
    if data.kind == "visits":
        return data
    ops = data.operations._replace(offset=offsets(data.operations, keep_stays))
    return data._replace(operations=ops, keep_stays=keep_stays)


def _limit(name: str, minutes: object) -> Exact | None:
    return None if minutes in (None, math.inf) else simplest(exact_option(name, minutes))


def _wait_cost(data: TugData, given: object) -> Exact:
    if given is None:
        return 0 if data.kind == "visits" else 1
    return simplest(exact_option("wait_cost", given))


def _priced(data: TugData) -> TugData:
    """With a cost unit in which the price of each operation's delay is whole."""
    given = [data.wait_cost if tow.wait_cost is None else tow.wait_cost for tow in data.tows]
    if max(given) > _HIGHEST_PRICE:
        raise InputError(f"{data.table.source}: a wait_cost may be at most 1e9.")
    rate = math.lcm(*{price.denominator for price in given})
    if rate > MOST_RATE:
        rate = MOST_RATE
        notice(
            f"{data.table.source}: the search rounds the wait_cost down to six decimals. "
            "Costs and bounds hold for the prices as given."
        )
    counted = data.operations.counted.tolist()
    prices = tuple(price if counts else 0 for price, counts in zip(given, counted, strict=True))
    weight = frozen([math.floor(price * rate) for price in prices])
    return data._replace(rate=rate, weight=weight, prices=prices)


def _require_whole_stays(data: TugData) -> None:
    """Exclusive berths need to know which berth each ship holds between its moves."""
    ops = data.operations
    source = data.table.source
    if data.kind == "calls":
        raise InputError(
            f"{source}: a berth plan's quays hold several ships at once, each at its own "
            f"position. Leave out {option('exclusive_berths')}."
        )
    berths = [stay.place for stay in data.stays]
    jumps = (np.diff(ops.ship) == 0) & (ops.target[:-1] != ops.source[1:])
    jumps &= np.isin(ops.target[:-1], berths) | np.isin(ops.source[1:], berths)
    if jumps.any():
        raise InputError(
            f"{source}: {data.label(int(jumps.argmax()) + 1)} does not start where the ship's move "
            f"before it ends, so {option('exclusive_berths')} cannot tell which berth it holds. "
            "Add the move between."
        )
