"""The ablation's command line: `python -m sbp.benchmarks yard --out FOLDER`."""

from pathlib import Path

import click
import pandas as pd

from sbp.benchmarks.ablation import effects, runs_of, trials
from sbp.core.files import write_atomically

PACKAGES = ("berth", "qap", "yard", "tugs")


@click.command()
@click.argument("packages", nargs=-1, type=click.Choice(PACKAGES))
@click.option("--trial", "only", multiple=True, help="Run only the trial of this name.")
@click.option("--time-scale", default=1.0, help="Multiply every run's limit.")
@click.option("--out", type=click.Path(file_okay=False, path_type=Path), default="runs/ablation")
def main(packages: tuple[str, ...], only: tuple[str, ...], time_scale: float, out: Path) -> None:
    """Switch off each part of the solvers in turn, and measure what is lost."""
    chosen = [(package, trial) for package in packages or PACKAGES for trial in trials(package)]
    names = [trial.name for _, trial in chosen]
    if unknown := set(only) - set(names):
        raise click.UsageError(f"No trial is called {min(unknown)!r}. Choose from {names}.")
    out.mkdir(parents=True, exist_ok=True)
    for package, trial in chosen:
        if only and trial.name not in only:
            continue
        click.echo(f"{package}: {trial.name}")
        rows = []
        for row in runs_of(package, trial, time_scale):
            rows.append(row)  # saved as they come, so that a run that is stopped loses nothing
            runs = pd.DataFrame(rows)
            write_atomically(out / f"{package}_{trial.name}.csv", runs.to_csv(index=False))
        click.echo(effects(runs, trial.measure).round(2).to_string(index=False))


if __name__ == "__main__":
    main()
