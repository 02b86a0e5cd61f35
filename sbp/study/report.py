"""The study's report: notebooks as HTML, tables as LaTeX, and a manifest of provenance."""

import contextlib
import hashlib
import importlib.metadata
import json
import re
import subprocess
import warnings
from collections.abc import Iterable
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

import nbformat
import pandas as pd

from sbp.core.files import write_atomically
from sbp.core.machine import machine
from sbp.core.paths import INSTALLED, PACKAGE, ROOT
from sbp.study.store import code_hash


def write_notebook(
    notebook: nbformat.NotebookNode, folder: Path, name: str, beside_report: bool
) -> None:
    """Save an executed notebook, and its HTML."""
    from nbconvert import HTMLExporter

    (folder / "report").mkdir(exist_ok=True)
    home = folder / ("report" if beside_report else "notebooks")
    write_atomically(home / f"{name}.ipynb", nbformat.writes(notebook) + "\n")
    exporter = HTMLExporter()
    exporter.log.setLevel("ERROR")
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        html, _ = exporter.from_notebook_node(notebook, {"metadata": {"name": name}})
    write_atomically(
        folder / "report" / f"{name}.html", re.sub(r'(href="\w+)\.ipynb', r"\1.html", html)
    )


def commit() -> str | None:
    """The commit of this copy of sbp, if it is known."""
    with contextlib.suppress(OSError, subprocess.SubprocessError, ValueError, KeyError):
        if INSTALLED:
            origin = importlib.metadata.distribution("sbp-research").read_text("direct_url.json")
            return json.loads(origin or "{}")["vcs_info"]["commit_id"]
        command = ["git", "-C", str(ROOT), "rev-parse", "HEAD"]
        return subprocess.run(command, capture_output=True, text=True, check=True).stdout.strip()
    return None


def _checksums(root: Path, patterns: Iterable[str]) -> dict[str, str]:
    paths = sorted(path for pattern in patterns for path in root.glob(pattern) if path.is_file())
    return {
        p.relative_to(root).as_posix(): hashlib.sha256(p.read_bytes()).hexdigest() for p in paths
    }


def _runs(folder: Path) -> dict[str, list[Any]]:
    """The seeds, and the checksums of the instances, in a notebook's stored runs."""
    keys = []
    for path in folder.glob("*.json"):
        with contextlib.suppress(OSError, ValueError, KeyError, TypeError):
            key = json.loads(path.read_bytes())["key"]
            keys.append((key["seed"], key["instance"]))
    return {
        "seeds": sorted({key[0] for key in keys}),
        "instances": sorted({key[1] for key in keys}),
    }


def write_report(folder: Path, settings: dict[str, Any], outcomes: dict[str, Any]) -> None:
    """Write the LaTeX tables and the manifest of the notebooks that were just run."""
    passed = [name for name, outcome in outcomes.items() if outcome["passed"]]
    for name in passed:
        for path in (folder / "data" / "results" / name).glob("*.csv"):
            target = folder / "report" / "tables" / name / f"{path.stem}.tex"
            target.parent.mkdir(parents=True, exist_ok=True)
            table = pd.read_csv(path, dtype=str, keep_default_na=False)
            write_atomically(target, table.to_latex(index=False, escape=True))
    packages = sorted(path.parent.name for path in PACKAGE.glob("*/solve.py"))
    manifest = {
        "format": 1,
        "written": datetime.now(UTC).isoformat(timespec="seconds"),
        "commit": commit(),
        "code": {package: code_hash(package) for package in packages},
        "machine": machine(),
        **settings,
        "notebooks": {
            name: facts | _runs(folder / "runs" / name) for name, facts in outcomes.items()
        },
        "inputs": _checksums(ROOT, ["data/published/*", "data/examples/*", "data/kept/*/*"]),
        "outputs": _checksums(
            folder, [f"{kind}/{n}/*" for n in passed for kind in ("data/results", "figures")]
        ),
    }
    (folder / "report").mkdir(exist_ok=True)
    write_atomically(folder / "report" / "manifest.json", json.dumps(manifest, indent=1) + "\n")
