"""The commands and their options."""

import sys
from collections.abc import Callable, Sequence
from typing import Any

import click
from click import option

import sbp
from sbp.core.errors import command_line

_FILE_OPTIONS = [
    option("--sheet", metavar="NAME", help="The sheet of a workbook."),
    option("--decimal", type=click.Choice([".", ","]), help="The decimal mark, if in doubt."),
    option("--encoding", metavar="NAME", help="The text encoding, such as cp1250, if in doubt."),
]
_TABLE_OPTIONS = [
    option("--columns", multiple=True, metavar="ours=THEIRS,...", help="Which column is which."),
    option("--where", multiple=True, metavar="COLUMN=VALUE", help="Keep only these rows."),
    option("--day-first", is_flag=True, default=None, help="03/04 is the 3rd of April."),
    option("--month-first", is_flag=True, default=None, help="03/04 is the 4th of March."),
    option("--duration-unit", metavar="s|min|h|d", help="For durations whose header names none."),
    option("--skip-bad-rows", is_flag=True, help="List the bad rows and go on without them."),
    *_FILE_OPTIONS,
]
_LENGTH_OPTIONS = [
    option("--lengths", metavar="SHIPS.csv", help="Ships' lengths by name, for calls with none."),
    option("--default-length", type=float, metavar="L", help="For calls that still have none."),
]
_JSON = option("--json", "as_json", is_flag=True, help="Print the summary as one JSON object.")
_REPORT = option("--report", metavar="PLAN.html", help="Write a page to hand out, or to print.")
_SOLVE_OPTIONS = [
    option("--set", "settings", multiple=True, metavar="NAME=VALUE", help="A method's parameter."),
    option("--time-limit", type=float, metavar="S", help="Seconds.  [default: 10]"),
    option("--iterations", type=int, metavar="N", help="A work budget, for repeatable results."),
    option("--target", type=float, metavar="COST", help="Stop at this cost or better."),
    option("--initial", metavar="PLAN", help="A valid plan to start from."),
    option("--seed", type=int, default=0, metavar="N", help="The random seed."),
    option("--threads", type=int, metavar="N", help="By default, auto uses all cores."),
    option("--output", metavar="PLAN.csv|.xlsx", help="Write the plan."),
    option("--plot", metavar="PLAN.png|.svg|.pdf", help="Draw the plan."),
    _JSON,
]


class _Main(click.Group):
    def invoke(self, ctx: click.Context) -> Any:
        for stream in (sys.stdout, sys.stderr):  # a name that the output's encoding lacks
            if hasattr(stream, "reconfigure"):
                stream.reconfigure(errors="backslashreplace")
        try:
            with command_line():
                return super().invoke(ctx)
        except sbp.InputError as error:
            click.echo(f"Error: {error}", err=True)
            ctx.exit(2)
        except KeyboardInterrupt:
            click.echo("Interrupted.", err=True)
            ctx.exit(130)


@click.group(cls=_Main, context_settings={"help_option_names": ["-h", "--help"]})
@click.version_option(sbp.__version__, prog_name="sbp")
def main() -> None:
    """Solve a port's planning problems, check plans, or rerun the four papers.

    Exit status: 0 with a plan, 1 with no plan or a failed check, 2 for bad input.
    """


@main.group()
def check() -> None:
    """List what is wrong with a plan, or give its cost."""


@main.group()
def inspect() -> None:
    """Show how a file is understood, without solving."""


def _decorate(function: Callable[..., None], decorators: list[Any]) -> Callable[..., None]:
    for decorator in reversed(decorators):
        function = decorator(function)
    return function


def _add_problem(
    name: str,
    summary: str,
    methods: str,
    options: list[Any],
    files: str = "FILE",
    solving: Sequence[Any] = (),
) -> None:
    """Add `sbp NAME`, and its `check` and `inspect`, which read with the same options.

    `solving` are further options that those two do not take.
    """

    def action(verb: str) -> Callable[..., None]:
        def act(**arguments: Any) -> None:
            from sbp.cli import actions

            raise SystemExit(getattr(actions, verb)(name, **arguments))

        return act

    inputs = click.argument("files", nargs=-1, required=True, metavar=files)
    method = option("--method", default="auto", metavar="M", help=f"auto (default), {methods}.")
    main.command(name, help=summary)(
        _decorate(action("solve"), [inputs, method, *_SOLVE_OPTIONS, *solving, *options])
    )
    command = check.command(name, help=f"Check a plan from `sbp {name}`, given the same options.")
    command(_decorate(action("check"), [inputs, click.argument("plan"), _JSON, *options]))
    command = inspect.command(name, help=f"Show what `sbp {name}` reads, given the same options.")
    command(_decorate(action("inspect"), [inputs, *options]))


_add_problem(
    "berth",
    "Place ships along the shortest wharf, or with the least waiting.",
    "random_first_fit, ant_system; with waiting, fcfs",
    [
        option("--wharf-length", type=float, metavar="L", help="Ask whether the ships fit in L."),
        option("--wait", is_flag=True, help="Let ships wait for room in L, as little as they can."),
        option("--quays", metavar="QUAYS.csv", help="Several quays in place of L. Implies --wait."),
        option(
            "--max-wait", type=float, metavar="HOURS", help="For ships with no limit of their own."
        ),
        option(
            "--changeover",
            type=float,
            metavar="HOURS",
            help="A stretch stays free for so long after a ship.",
        ),
        option("--tides", metavar="TIDES.csv", help="The windows in which ships may move."),
        option("--stays", metavar="STAYS.csv", help="Ships' stays by quay or position."),
        option("--from", "start", metavar="TIME", help="Only calls that are in port from then."),
        option("--to", "end", metavar="TIME", help="Only calls that arrive before then."),
        option(
            "--clearance", type=float, metavar="C", help="Between ships with none of their own."
        ),
        option("--end-clearance", type=float, metavar="C", help="At the wharf's ends."),
        option("--by", metavar="COLUMN", help="Plan each value, such as each quay, separately."),
        option(
            "--by-pattern", metavar="REGEX", help="Group on this part of a cell, such as '[^(]+'."
        ),
        *_LENGTH_OPTIONS,
        *_TABLE_OPTIONS,
    ],
    solving=[
        _REPORT,
        option(
            "--lateness",
            type=float,
            metavar="HOURS",
            help="Say what further delay to expect, if ships are so late on average.",
        ),
        option("--replan", metavar="PLAN", help="Revise this plan for FILE as it is now known."),
        option("--now", metavar="TIME", help="With --replan: what berthed before this is kept."),
        option(
            "--move-cost",
            type=float,
            metavar="HOURS",
            help="With --replan: the cost of giving a ship another place.  [default: 1]",
        ),
    ],
)


_add_problem(
    "qap",
    "Assign facilities to locations.",
    "tabu, ant_system, grasp",
    [
        option("--linear", metavar="COSTS.csv", help="The cost of each facility at each location."),
        option(
            "--fixed", multiple=True, metavar="FACILITY=LOCATION,...", help="Fixed assignments."
        ),
        option("--maximize", is_flag=True, help="Seek the greatest cost."),
        *_FILE_OPTIONS,
    ],
    files="FILE.dat | FLOW DISTANCE",
)


_add_problem(
    "yard",
    "Place growing requests in the shortest yard.",
    "tabu_short, tabu_long, swo, swo_tabu",
    [
        option("--yard-length", type=float, metavar="L", help="Place as many as fit in L."),
        *_TABLE_OPTIONS,
    ],
)


_add_problem(
    "tugs",
    "Schedule tugs for visits, moves or a berth plan.",
    "tsd, fat, uwat, pha",
    [
        option("--port", metavar="PORT.toml", help="By default, the paper's port."),
        option(
            "--mode",
            metavar="ucom|rcom",
            help="rcom: each base keeps to its berths.",
        ),
        option(
            "--horizon",
            type=float,
            metavar="MINUTES",
            help="[default: 1440 for visits, none for moves]",
        ),
        option("--no-return", is_flag=True, help="Tugs stay out between their jobs."),
        option("--max-wait", type=float, metavar="MINUTES", help="For each visit, or each move."),
        option(
            "--wait-cost",
            type=float,
            metavar="W",
            help="Tug minutes for a minute of a ship's waiting.  [default: 0 for visits, 1 for moves]",
        ),
        option("--exclusive-berths", is_flag=True, help="A berth holds one ship at a time."),
        option("--keep-stays", is_flag=True, help="A late move in delays the move out as much."),
        *_LENGTH_OPTIONS,
        *_TABLE_OPTIONS,
    ],
    solving=[
        _REPORT,
        option(
            "--berth-output",
            metavar="PLAN.csv|.xlsx",
            help="Write the berth plan with the times that the tugs can serve. Implies --keep-stays.",
        ),
    ],
)


@main.command()
@click.argument("notebooks", nargs=-1, metavar="[NOTEBOOK]...")
@option(
    "--profile",
    type=click.Choice(["standard", "full", "paper"]),
    default="standard",
    show_default=True,
)
@option(
    "--seed",
    type=click.IntRange(0, 10**6),
    metavar="N",
    help="Other instances and runs. Without --out, the results go to seed-N.  [default: 0]",
)
@option("--out", metavar="DIR", help="Write the results here instead of into the project.")
@option("--jobs", type=click.IntRange(1), metavar="N", help="Runs at once.  [default: all cores]")
@option("--scheduler", metavar="ADDRESS", help="Send the runs to this Dask scheduler.")
@option("--resume", is_flag=True, help="Compute only the runs that are not stored.")
@option(
    "--time-scale",
    type=click.FloatRange(0, min_open=True),
    default=1.0,
    metavar="X",
    help="Multiply the wall-clock limits of the paper profile and the benchmarks.",
)
def study(notebooks: tuple[str, ...], **settings: Any) -> None:
    """Run the notebooks, by number or name, and write their tables and figures."""
    from sbp.study.execute import run_study

    raise SystemExit(run_study(notebooks, **settings))
