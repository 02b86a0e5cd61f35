"""`sbp.compare`: instances × methods × seeds, on the study's grid."""

import math
from collections.abc import Hashable, Iterable, Mapping
from numbers import Number
from pathlib import Path
from typing import Any, Literal, TypeAlias

import joblib
import pandas as pd

from sbp.core.errors import (
    InputError,
    listing,
    notice,
    require_choice,
    require_number,
    require_whole,
)
from sbp.core.files import FilePath
from sbp.core.run import Method, name_of
from sbp.study.comparison import Comparison
from sbp.study.grid import Job, Stopped, require_any_problem, run_grid
from sbp.study.store import Store
from sbp.study.worker import AnyProblem

# Names and labels may be anything that can be a dictionary's key.
Instances: TypeAlias = "Mapping[Any, AnyProblem] | Iterable[AnyProblem] | AnyProblem"
Methods = Mapping[Any, Method | tuple[Method, Mapping[str, Any]]] | list[Method] | Method


References: TypeAlias = Mapping[Any, float] | pd.Series


def _named_methods(methods: Methods) -> dict[Hashable, tuple[Method, Mapping[str, Any]]]:
    """Each label's method and options."""
    if not isinstance(methods, Mapping):
        given = methods if isinstance(methods, list) else [methods]
        methods = {m if isinstance(m, str) else name_of(m): m for m in given}
        if len(methods) < len(given):
            raise InputError("Two methods have one name. Give them as a dictionary.")
    named = {}
    for label, entry in methods.items():
        method, options = entry if isinstance(entry, tuple) and len(entry) == 2 else (entry, {})
        if not (isinstance(options, Mapping) and (isinstance(method, str) or callable(method))):
            raise InputError(f"{label!r} must be a name, a function, or (either, {{options}}).")
        if shared := {"seed", "threads", "method"} & options.keys():
            raise InputError(f"{label!r} cannot set {min(shared)}: the comparison does.")
        named[label] = method, options
    return named


def _references_of(instances: Iterable[Hashable], reference: object) -> dict[Hashable, float]:
    if reference is None:
        return {}
    if not isinstance(reference, Mapping | pd.Series):
        raise InputError("reference must be a mapping from instance to best known cost.")
    known = dict(reference.items())
    if missing := [name for name in instances if pd.isna(known.get(name))]:
        raise InputError(f"reference has no cost for {listing(missing, 8)}. Give one for each.")
    return {
        name: require_number(f"The reference of {name}", known[name], -math.inf)
        for name in instances
    }


def jobs_of(
    instances: Instances,
    methods: Methods,
    seeds: Any,
    reference: References | None = None,
    **limits: Any,
) -> list[Job]:
    """The runs of a comparison. A method's own options come before the common limits."""
    if not isinstance(instances, Mapping):
        instances = dict(enumerate(instances if isinstance(instances, Iterable) else [instances]))
    named = _named_methods(methods)
    seeds = range(require_whole("seeds", seeds, 1)) if isinstance(seeds, Number) else seeds
    seeds = list(dict.fromkeys(require_whole("a seed", seed) for seed in seeds))
    if not (instances and named and seeds):
        raise InputError("A comparison needs at least one instance, one method and one seed.")
    references = _references_of(instances, reference)
    limits = {name: value for name, value in limits.items() if value is not None}
    to_reference = isinstance(limits.get("target"), str)
    if to_reference:
        require_choice("target", limits["target"], ["reference"])
        if not references:
            raise InputError('target="reference" needs `reference`: the cost for each instance.')
    jobs = []
    for instance, problem in instances.items():
        require_any_problem(problem)
        facts = {
            "instance_hash": joblib.hash(repr(problem.content())),
            "maximize": getattr(problem, "maximize", False),
            "reference": references.get(instance, math.nan),
        }
        common = limits | {"target": references[instance]} if to_reference else limits
        for label, (method, options) in named.items():
            keywords = {**common, **options}
            timed = keywords.get("time_limit") is not None or keywords.get("iterations") is None
            said = ", ".join(
                f"{k}={keywords[k]}" for k in ("iterations", "time_limit") if k in keywords
            )
            labels = {"instance": instance, "method": label}
            for seed in seeds:
                job = Job(problem, labels, method, **keywords, seed=seed)
                job.labels |= facts | {"timed": timed, "limits": said or "the default"}
                jobs.append(job)
    return jobs


def compare(
    instances: Instances,
    methods: Methods,
    *,
    seeds: int | Iterable[int] = 10,
    iterations: int | None = None,
    time_limit: float | None = None,
    reference: References | None = None,
    target: Literal["reference"] | None = None,
    jobs: int | None = None,
    scheduler: str | None = None,
    store: FilePath | None = None,
    resume: bool = False,
) -> Comparison:
    """Run every method on every instance with every seed, each on one thread.

    Each method is warmed up first. Ctrl-C ends the comparison, and gives the runs that had ended.

    Parameters
    ----------
    instances
        A dictionary from name to problem.
    methods
        A dictionary from label to a method's name, a generator function, or a pair of either and
        a dictionary of keywords for `solve`.
    seeds
        How many, counted from 0; or the seeds themselves.
    iterations, time_limit
        The limits of each run. With `iterations` the costs are the same wherever they are computed.
        A plan that comes after the time limit does not count.
    reference, target
        A mapping from instance to best known cost; by default, the best that any run finds.
        With `target="reference"`, each run stops there.
    jobs, scheduler
        How many runs at once, by default one for each core; or the address of a Dask scheduler.
    store, resume
        A folder that keeps each run as it ends. With `resume`, a stored run is used again if
        nothing that decides it can have changed.

    Examples
    --------
    >>> import sbp
    >>> days = {ships: sbp.tugs.generate(ships) for ships in (4, 5)}
    >>> table = sbp.compare(days, ["tsd", "fat"], seeds=1, jobs=1)
    >>> table.runs.method.tolist()
    ['tsd', 'fat', 'tsd', 'fat']
    """
    if resume and store is None:
        raise InputError("resume needs a store: the folder that holds the runs.")
    limits = {"iterations": iterations, "time_limit": time_limit, "target": target}
    runs = jobs_of(instances, methods, seeds, reference, **limits)
    folder = None if store is None else Store(Path(store))
    count = 0 if jobs is None else require_whole("jobs", jobs)
    try:
        return Comparison(run_grid(runs, "comparing", folder, resume, count, scheduler or ""))
    except Stopped as stopped:
        if stopped.runs.empty:
            raise KeyboardInterrupt from None
        notice(
            f"Stopped. The comparison holds the {len(stopped.runs)} of {len(runs)} runs that ended."
        )
        return Comparison(stopped.runs)
