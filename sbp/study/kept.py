"""The full profile's costs, which are kept with the project, and the plan that they were run to."""

import gzip
import hashlib
import io
import json
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import pandas as pd

from sbp.core.errors import InputError
from sbp.core.run import name_of
from sbp.study.finding import Finding, Sample, by_cell

PLAN = "plan.json"
_FORMAT = 1


def _plain(value: Any) -> Any:
    return value.tolist() if hasattr(value, "tolist") else name_of(value)


def _digest(value: Any) -> str:
    return hashlib.sha256(json.dumps(value, default=_plain).encode()).hexdigest()[:16]


def _terms(finding: Finding, first_seed: int) -> dict[str, Any]:
    """All that decides a verdict, but for the effect. Its words and its rerun may change."""
    terms: dict[str, Any] = {"testable": not finding.untestable, "cells": len(finding.cells())}
    if finding.arms:
        central = finding.central
        instances = finding.sample_at(central).instances
        one = Sample(1 if isinstance(instances, int) else instances[:1])
        terms |= {
            "holds": f"above {finding.above:g} and below {finding.below:g}",
            "unseen": float(finding.unseen),
            "work": [float(work) for work in finding.work],
            "readings": list(finding.readings),
            "settings": list(finding.settings),
            "central": [float(central.work), central.reading, central.setting],
            "published": f"{finding.published_at(central.setting):g}",
            "comparable": finding.comparable,
            "arms": _digest([job.keywords for job in finding.jobs(central, one, first_seed)]),
        }
    return terms


def _effects_digest(finding: Finding, costs: pd.DataFrame) -> str:
    effects = (finding.effects(runs)[0] for runs in by_cell(costs).values())
    return _digest([(values.round(6) + 0.0).tolist() for values in effects])


def _opened(content: bytes) -> pd.DataFrame:
    names = dict.fromkeys(("setting", "reading", "arm"), str)
    options = {"keep_default_na": False, "na_values": [""]}
    return pd.read_csv(io.BytesIO(content), compression="gzip", dtype=names, **options)


def files_to_keep(
    findings: Sequence[Finding], costs: Mapping[str, pd.DataFrame], first_seed: int, commit: Any
) -> dict[str, bytes]:
    """Each file's content, by its name. The plan comes last, since it vouches for the others."""
    files = {}
    frozen: dict[str, dict[str, Any]] = {}
    for finding in findings:
        frozen[finding.key] = {"terms": _terms(finding, first_seed)}
        if finding.arms:
            text = costs[finding.key].to_csv(index=False, lineterminator="\n")
            content = gzip.compress(text.encode(), mtime=0)
            files[f"{finding.key}.csv.gz"] = content
            frozen[finding.key]["effects"] = _effects_digest(finding, _opened(content))
    plan = {"format": _FORMAT, "commit": commit, "first_seed": first_seed, "findings": frozen}
    return files | {PLAN: (json.dumps(plan, indent=1, ensure_ascii=False) + "\n").encode()}


class Kept:
    """One notebook's kept runs. A folder without a plan has none."""

    def __init__(self, folder: Path) -> None:
        self._folder = folder
        plan: dict[str, Any] = {"format": _FORMAT, "first_seed": 0, "findings": {}}
        if (folder / PLAN).exists():
            plan = json.loads((folder / PLAN).read_bytes())
        if plan["format"] != _FORMAT:
            raise InputError(f"{folder / PLAN} is of a newer format. Upgrade sbp.")
        self.first_seed: int = plan["first_seed"]
        self._frozen: dict[str, Any] = plan["findings"]

    def cell_counts(self) -> dict[str, int]:
        """The size of each frozen finding's grid, by its key."""
        return {key: frozen["terms"]["cells"] for key, frozen in self._frozen.items()}

    def costs(self, finding: Finding) -> pd.DataFrame | None:
        """The kept costs; or None, if the finding is not the one that was frozen."""
        frozen = self._frozen.get(finding.key)
        if frozen is None or frozen["terms"] != _terms(finding, self.first_seed):
            return None
        if not finding.arms:
            return pd.DataFrame()
        costs = _opened((self._folder / f"{finding.key}.csv.gz").read_bytes())
        return costs if frozen["effects"] == _effects_digest(finding, costs) else None
