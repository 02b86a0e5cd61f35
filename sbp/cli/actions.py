"""What the solve, check and inspect commands do. Each returns the exit status."""

import contextlib
import importlib
import json
import signal
import sys
from collections.abc import Iterator
from typing import Any

import click
import pandas as pd

import sbp
from sbp.cli.outputs import Paths, draw, replay, replay_facts, save_tables, write_report
from sbp.core.errors import InputError, option, require_number
from sbp.core.result import Result
from sbp.core.run import DEFAULT_TIME_LIMIT
from sbp.tables.options import Options, as_mapping
from sbp.tables.plans import open_plan
from sbp.tables.reading import UNUSED

_SOLVE_KEYWORDS = ("method", "time_limit", "iterations", "target", "initial", "seed", "threads")
_SIDE_FILES = ("port", "linear", "lengths", "quays", "tides", "stays")


def _read(name: str, files: tuple[str, ...], options: dict[str, Any]) -> Any:
    if len(files) > (2 if name == "qap" else 1):
        raise InputError(f"Too many files: {', '.join(files)}. See `sbp {name} --help`.")
    # Where an option was not typed, a saved problem's own value holds.
    typed = {k: v for k, v in options.items() if v is not None and v is not False and v != ()}
    return getattr(sbp, name).read(*files, **typed)


def _read_and_show(name: str, files: tuple[str, ...], options: dict[str, Any], err: bool) -> Any:
    """Print how the files were read. That includes what is not used, which so needs no notice."""
    UNUSED.disabled = True
    try:
        problem = _read(name, files, options)
    finally:
        UNUSED.disabled = False
    _say("\n".join(_first(problem).reading), err=err)
    return problem


def _first(problem: Any) -> Any:
    return next(iter(problem.values())) if isinstance(problem, dict) else problem


def _say(text: str, err: bool = False) -> None:
    with contextlib.suppress(OSError):  # a closed pipe or a full disk must not cost the plan
        click.echo(text, err=err)


def inspect(name: str, files: tuple[str, ...], **options: Any) -> int:
    """Print how each field was read, and the first rows as they were understood."""
    problem = _read_and_show(name, files, options, err=False)
    for value, part in (problem if isinstance(problem, dict) else {"": problem}).items():
        _say(f"\n{value}: {part!r}" if value else f"\n{part!r}")
        if name == "qap":
            for matrix, labels in ((part.flow, part.facilities), (part.distance, part.locations)):
                _say("\n" + pd.DataFrame(matrix, labels, labels).iloc[:5, :5].to_string())
            continue
        rows = getattr(part, {"berth": "calls", "yard": "stairs", "tugs": "operations"}[name])
        if name == "tugs":
            places = {
                end: rows[end].map(part.port.places.__getitem__) for end in ("source", "target")
            }
            rows = rows.assign(ship=rows.ship.map(part.ships.__getitem__), **places)
        used = [k for k in rows if k != "eligible" and rows[k].dropna().map(bool).any()]
        _say("\n" + rows[used].head().to_string(index=False))
    return 0


def _value(text: str) -> float | str | bool | None:
    """A number, true, false or none; anything else is a word."""
    for kind in (int, float):
        with contextlib.suppress(ValueError):
            return kind(text)
    return {"true": True, "false": False, "none": None}.get(text.lower(), text)


def _revision(options: dict[str, Any]) -> dict[str, Any]:
    """Take the arguments of `berth.replan` out of the options; none, if no replan is asked for."""
    names = {"plan": "replan", "now": "now", "move_cost": "move_cost"}
    given = {name: options.pop(key, None) for name, key in names.items()}
    given = {name: value for name, value in given.items() if value is not None}
    if given and not {"plan", "now"} <= given.keys():
        raise InputError("To replan, give both --replan PLAN and --now TIME.")
    if given and options["by"] is not None:
        raise InputError("--replan takes the plan of one problem. Use --where in place of --by.")
    return given


def solve(
    name: str,
    files: tuple[str, ...],
    output: str | None,
    plot: str | None,
    as_json: bool,
    settings: tuple[str, ...],
    **options: Any,
) -> int:
    """Read, solve, report and save."""
    keywords = {key: options.pop(key) for key in _SOLVE_KEYWORDS}
    keywords["progress"] = sys.stderr.isatty()
    for key, text in as_mapping("set", settings).items():
        if key in (*keywords, *options, "problem"):
            flag = f"--{key.replace('_', '-')}"
            raise InputError(f"--set is for a method's parameters, and {key} is none. Try {flag}.")
        keywords[key] = _value(text)
    revision = _revision(options)
    lateness = options.pop("lateness", None)
    if lateness is not None:
        require_number(option("lateness"), lateness)
    paths = Paths(output, plot, options.pop("report", None), options.pop("berth_output", None))
    if paths.berth_plan is not None:
        options["keep_stays"] = True
    others = [*map(options.get, _SIDE_FILES), keywords["initial"], revision.get("plan")]
    inputs: list[Any] = [*files, *filter(None, others)]
    paths.require_writable(name, inputs)
    problem = _read_and_show(name, files, options, err=True)
    if paths.berth_plan is not None:
        importlib.import_module("sbp.tugs.retimed").require_berth_plan(problem)
    if isinstance(problem, dict):
        results = _solve_each(problem, keywords)
        facts, text = _report_each(results, options["by"])
    else:
        action = sbp.berth.replan if revision else getattr(sbp, name).solve
        results = {"": action(problem, **revision, **keywords)}
        facts = _facts(results[""])
        text = repr(results[""])
    planned = all(result.solution is not None for result in results.values())
    replays = {}
    with _deaf_to_ctrl_c():
        try:
            if planned:
                save_tables(results, paths)
            if planned and lateness is not None:
                replays = replay(results, lateness, keywords["seed"])
                facts |= replay_facts(replays)
                text = "\n".join([text, *(own.text for own in replays.values())])
        finally:
            _say(json.dumps(facts) if as_json else text)
    if planned and paths.plot is not None:
        draw(results, paths.plot, inputs)
    if planned and paths.report is not None:
        write_report(results, replays, paths.report)
    for result in results.values():
        if as_json and result.message:
            _say(result.message, err=True)
    return 0 if planned and facts["status"] in ("optimal", "feasible") else 1


@contextlib.contextmanager
def _deaf_to_ctrl_c() -> Iterator[None]:
    """An impatient second Ctrl-C must not cost the plan that the first one saved."""
    handler = signal.signal(signal.SIGINT, signal.SIG_IGN)
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, handler)


def _facts(result: Result) -> dict[str, Any]:
    names = "cost lower_bound gap status stop_reason method iterations seconds message"
    return {name: getattr(result, name) for name in names.split()} | result.details


def _solve_each(problems: dict[str, Any], keywords: dict[str, Any]) -> dict[str, Result]:
    """Solve each quay, smallest first. Each takes an even share of the time that is left."""
    if keywords["initial"] is not None:
        raise InputError("--initial takes the plan of one quay. Use --where in place of --by.")
    left = keywords["time_limit"]
    if left is None and keywords["iterations"] is None:
        left = DEFAULT_TIME_LIMIT
    results: dict[str, Result] = {}
    for value in sorted(problems, key=lambda value: len(problems[value])):
        share = None
        if left is not None:
            share = require_number("time_limit", left) / (len(problems) - len(results))
        own: dict[str, Any] = keywords | {"time_limit": share}
        result = results[value] = sbp.berth.solve(problems[value], **own)
        if result.stop_reason == "interrupted":
            left = 0
        elif left is not None:
            left = max(0, left - result.seconds)
    return {value: results[value] for value in problems}


def _report_each(results: dict[str, Result], by: str) -> tuple[dict[str, Any], str]:
    groups = {value: _facts(result) for value, result in results.items()}
    costs = [result.cost for result in results.values() if result.cost is not None]
    statuses = {result.status for result in results.values()}
    facts = {
        "cost": round(sum(costs), 9) if len(costs) == len(results) else None,
        "lower_bound": round(sum(result.lower_bound for result in results.values()), 9),
        "status": next(
            s for s in ("infeasible", "unknown", "feasible", "optimal") if s in statuses
        ),
        "groups": groups,
    }
    rows = [
        (value, len(r.problem), r.cost and round(r.cost, 3), round(r.lower_bound, 3), r.status)
        for value, r in results.items()
    ]
    table = pd.DataFrame(rows, columns=[by, "ships", "cost", "bound", "status"], dtype=object)
    notes = [f"{value}: {result.message}" for value, result in results.items() if result.message]
    return facts, "\n".join([table.to_string(index=False), *notes])


def _parts_of_plan(
    problems: dict[str, Any], plan: str, options: dict[str, Any]
) -> tuple[dict[str, Any], list[str]]:
    """Each quay's rows in one plan for several; and a violation for each quay that is unknown."""
    from sbp.berth.io.calls import FIELDS

    table = open_plan(plan, FIELDS, Options.of(columns=options["columns"]))
    rows = table.groups(options["by"], options["by_pattern"])
    parts = {value: table.take(rows.get(value, []), as_evidence=True) for value in problems}
    return parts, [f"{value} is in the plan alone." for value in rows if value not in problems]


def check(name: str, files: tuple[str, ...], plan: str, as_json: bool, **options: Any) -> int:
    """Print a plan's violations, or else its cost."""
    checker = importlib.import_module(f"sbp.{name}.check")
    problems = _read(name, files, options)
    plans: dict[Any, Any]
    if isinstance(problems, dict):
        plans, violations = _parts_of_plan(problems, plan, options)
    else:
        problems = {None: problems}
        plans = {None: plan}
        violations = []
    costs = []
    for value, problem in problems.items():
        appraised = checker.appraise(problem, plans[value])
        costs.append(appraised.cost)
        prefix = "" if value is None else f"{value}: "
        violations += [prefix + violation for violation in appraised.violations]
    cost = None
    if not violations:
        cost = costs[0] if len(costs) == 1 else round(sum(costs), 9)
    if as_json:
        click.echo(json.dumps({"valid": not violations, "cost": cost, "violations": violations}))
    elif violations:
        click.echo("\n".join(violations))
    else:
        click.echo("The plan is valid.")
        click.echo(f"Its cost is {cost}.", err=True)
    return 1 if violations else 0
