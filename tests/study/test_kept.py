"""The kept runs of the full profile are those that the notebooks' designs and today's code give."""

import matplotlib as mpl
import nbformat
import numpy as np
import pandas as pd
import pytest

from sbp.core.paths import ROOT
from sbp.study import Interval, Sample, Study
from sbp.study.finding import by_cell
from sbp.study.kept import Kept

PAPERS = [path.stem for path in sorted(ROOT.glob("notebooks/0[1-4]_*.ipynb"))]
RUN = ["setting", "reading", "instance", "seed", "arm", "work"]


def design_of(paper):
    """What the notebook's cells with the tag `design` define. They run no experiment."""
    names = {"__name__": "__main__"}
    for cell in nbformat.read(ROOT / "notebooks" / f"{paper}.ipynb", 4).cells:
        if cell.cell_type == "code" and {"parameters", "design"} & {*cell.metadata.get("tags", [])}:
            with mpl.rc_context():  # a study sets its own style
                exec(cell.source, names)
    return names


@pytest.fixture(scope="module", params=PAPERS)
def paper(request):
    return design_of(request.param)["FINDINGS"], Kept(ROOT / "data" / "kept" / request.param)


def test_the_findings_are_few_and_as_frozen(paper):
    findings, kept = paper
    assert [finding.key for finding in findings] == list(kept.cell_counts())
    assert 0 < len(findings) <= 8
    for finding in findings:
        costs = kept.costs(finding)
        assert costs is not None, finding.key
        for cell in finding.cells():
            own = costs[(costs[list(cell._fields)] == list(cell)).all(axis=1)]
            units = [unit[:2] for unit in finding.sample_at(cell).units(kept.first_seed)]
            assert {*zip(own.instance, own.seed, strict=True)} == {*units}, (finding.key, cell)


def test_a_sample_of_the_kept_runs_comes_out_exactly(paper, tmp_path):
    """Every arm of every reading, on one instance of a setting that is drawn at random. The central
    reading runs to the end, and the others through the first level of work."""
    findings, kept = paper
    study = Study("again", out=str(tmp_path), jobs=1)
    rng = np.random.default_rng(0)
    for finding in (finding for finding in findings if finding.arms):
        costs = kept.costs(finding).set_index(RUN)
        for reading in finding.readings:
            levels = finding.work if reading == finding.central.reading else finding.work[:2]
            setting = finding.settings[rng.integers(len(finding.settings))]
            cell = finding.central._replace(work=levels[-1], reading=reading, setting=setting)
            instances = finding.sample_at(cell).instances
            one = Sample(1 if isinstance(instances, int) else instances[:1])
            less = () if finding.separate else levels[:-1]
            again = finding.costs(
                study.run("again", finding.jobs(cell, one, kept.first_seed, less))
            )
            if not (finding.separate or levels == finding.work):
                # The last round of a shorter run is cut short, and its details are its own.
                again = again[again.work < levels[-1]].drop(columns=list(finding.keep))
            again = again.set_index(RUN).astype(float)
            before = costs.loc[again.index, again.columns].astype(float)
            pd.testing.assert_frame_equal(again, before, check_index_type=False, rtol=1e-14, atol=0)


def test_the_kept_runs_are_small():
    assert 0 < sum(path.stat().st_size for path in (ROOT / "data" / "kept").rglob("*")) < 5e6


def test_no_estimate_is_counted_twice():
    folder = ROOT / "data" / "results" / "00_overview"
    rows = pd.concat(pd.read_csv(folder / f"{name}.csv") for name in ("findings", "claims"))
    estimated = rows[rows.low < rows.high]
    assert len(estimated) and not estimated.duplicated(["notebook", "estimate", "n"]).any()


def test_an_interval_over_a_fixed_set_of_instances_holds():
    """The assignment paper's experiment, repeated by drawing each instance's repeats from its own."""
    paper = "02_quadratic_assignment"
    design = design_of(paper)
    finding = design["mean_error"]
    runs = by_cell(Kept(ROOT / "data" / "kept" / paper).costs(finding))[finding.central]
    saved = design["errors"](runs).eval("grasp - ants")
    instances = saved.groupby(lambda index: design["plain"](index[0]))
    truth = instances.mean().mean()
    rng = np.random.default_rng(0)
    missed = []
    for _ in range(200):
        again = instances.transform(lambda own: rng.choice(own, len(own)))
        ours = Interval.bootstrap(design["over_the_set"](again), unseen=finding.unseen)
        missed.append(not ours.low < truth < ours.high)
    assert np.mean(missed) <= 0.05
