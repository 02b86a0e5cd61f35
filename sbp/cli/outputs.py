"""The files that a solve command writes: tables, pictures and the page to hand out."""

import os
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

import pandas as pd

import sbp
from sbp.core.errors import InputError, notice
from sbp.core.files import require_writable, write_atomically
from sbp.tables.problem import PAGE_SUFFIXES, answer_first
from sbp.tables.write import SUFFIXES, write_table

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from sbp.core.page import Section

Results = dict[str, Any]  # by the value of `--by`, or with the one key ""
_PICTURES = (".png", ".svg", ".pdf")


class Paths(NamedTuple):
    """The files that were asked for, or None."""

    plan: str | None
    plot: str | None
    report: str | None
    berth_plan: str | None

    def require_writable(self, problem: str, inputs: list[str]) -> None:
        """Refuse them before any time is spent on the search."""
        of_the_plan = (*SUFFIXES, ".sln") if problem == "qap" else SUFFIXES
        kinds = of_the_plan, _PICTURES, PAGE_SUFFIXES, SUFFIXES
        for path, suffixes in zip(self, kinds, strict=True):
            if path is not None:
                require_writable(path, suffixes, inputs)
        tables = [os.path.realpath(path) for path in (self.plan, self.berth_plan) if path]
        if len(set(tables)) < len(tables):
            raise InputError(f"{self.plan}: --output and --berth-output need a file each.")


class Replay(NamedTuple):
    """How fragile one berth plan is."""

    ships: pd.DataFrame  # as `berth.fragility` gives it
    section: "Section"
    text: str


def save_tables(results: Results, paths: Paths) -> None:
    """Write the plan, and the berth plan that its tugs can serve."""
    first = next(iter(results.values()))
    if paths.plan is not None and len(results) == 1:
        first.save(paths.plan)
    elif paths.plan is not None:
        frames = [r.saved_frame().set_axis(r.problem.data.table.numbers) for r in results.values()]
        write_table(pd.concat(frames).sort_index(), paths.plan, first.answer_columns())
    if paths.berth_plan is not None:
        answer = answer_first(first.problem.data.table)
        write_table(sbp.tugs.berth_plan(first), paths.berth_plan, answer)


def replay(results: Results, lateness: float, seed: int) -> dict[str, Replay]:
    """Replay each berth plan with late ships."""
    from sbp.berth.page import fragility_section

    replays = {}
    for value, result in results.items():
        ships = sbp.berth.fragility(result, lateness, seed=seed)
        section = fragility_section(result, ships, lateness)
        lines = [f"{value}: {section.note}" if value else section.note]
        lines += [
            f"  {ship} passes on {delay}" for own in section.tables for ship, delay in own.rows
        ]
        replays[value] = Replay(ships, section, "\n".join(lines))
    return replays


def replay_facts(replays: dict[str, Replay]) -> dict[str, Any]:
    """The same for `--json`."""
    ships = pd.concat([own.ships for own in replays.values()])
    worst = ships[ships.passed_on > 0].nlargest(10, "passed_on")
    return {
        "further_delay": float(ships.further_delay.sum()),
        "from_others": float(ships.from_others.sum()),
        "passed_on": list(worst.passed_on.items()),
    }


def write_report(results: Results, replays: dict[str, Replay], path: str) -> None:
    """One page, with each group's sections in turn."""
    from sbp.core.page import joined, page_of, write_page

    pages = {value: page_of(result) for value, result in results.items()}
    for value, own in replays.items():
        pages[value].sections.append(own.section)
    write_page(joined(pages), path)


def draw(results: Results, path: str, inputs: list[str]) -> None:
    """Many panels make pages: those of one PDF file, or else files that are numbered from 2."""
    from sbp.core import style

    suffix = Path(path).suffix.lower()
    pages = style.pages([panel for pair in results.items() for panel in _panels(*pair)])
    if suffix == ".pdf":
        write_atomically(path, style.render_pages(map(_figure, pages)))
        return
    names = [
        path,
        *(str(Path(path).with_stem(f"{Path(path).stem}-{k + 1}")) for k in range(1, len(pages))),
    ]
    for name in names:
        require_writable(name, _PICTURES, inputs)
    for name, panels in zip(names, pages, strict=True):
        write_atomically(name, style.render(_figure(panels), suffix))
    if len(names) > 1:
        notice(f"The picture has {len(names)} pages: {names[0]} to {names[-1]}.")


class _Panel(NamedTuple):
    title: str
    result: Any
    options: dict[str, Any]  # of its `plot`


def _panels(value: str, result: Any) -> Iterator[_Panel]:
    """One for each quay."""
    problem = result.problem
    waiting = getattr(problem, "waiting", None)
    if waiting and len(waiting.quays) > 1:
        for quay in waiting.quays:
            yield _Panel(value, result, {"quays": quay.name})
    else:
        yield _Panel(value, result, {})


def _figure(panels: Sequence[_Panel]) -> "Figure":
    import matplotlib as mpl
    from matplotlib.figure import Figure

    from sbp.core import style

    with mpl.rc_context(style.STYLE):
        figure = Figure(figsize=(13, 7 if len(panels) == 1 else 4 * len(panels)))
        axes = figure.subplots(len(panels), squeeze=False)[:, 0]
        for ax, panel in zip(axes, panels, strict=True):
            panel.result.plot(ax, **panel.options)
            if panel.title:
                ax.set_title(f"{style.literal(panel.title)}: {ax.get_title('left')}", loc="left")
    return figure
