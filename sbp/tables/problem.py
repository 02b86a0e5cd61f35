"""What the problems that are read from tables, and their results, have in common."""

from pathlib import Path
from typing import Any

import pandas as pd

from sbp.core.files import FilePath, require_writable
from sbp.core.result import Result, Summarised, module_of
from sbp.tables.calls import PLAN_COLUMNS
from sbp.tables.frames import with_column
from sbp.tables.reading import reading_of
from sbp.tables.saved import Files, save_problem
from sbp.tables.table import Table
from sbp.tables.write import SUFFIXES, to_csv, write_table

PAGE_SUFFIXES = (".html", ".htm")
_MOST_FOR_A_NOTEBOOK = 2000  # ships, beyond which a result shows its summary alone


class TableProblem(Summarised):
    """Keeps its table, so that a plan can be written in the user's own terms."""

    data: Any  # all that sbp's other modules may know of a problem

    def to_frame(self) -> pd.DataFrame:
        """The input as a table."""
        return self.data.table.frame()

    @property
    def inputs(self) -> tuple[str, ...]:
        """The files that it was read from."""
        return self.data.table.inputs

    def file_name(self) -> str:
        """For sbp's own modules: that of its table, or the empty string for a data frame."""
        name = Path(self.inputs[0]).name if self.inputs else ""
        return name if name in self.data.table.source else ""

    @property
    def reading(self) -> tuple[str, ...]:
        """A line for each field, with its column, form and an example; and one for what is unused."""
        return tuple(reading_of(self.data.table))

    def save(self, path: FilePath) -> None:
        """Write a .csv or .tsv file that `read` takes back unchanged, with no options.

        Quays, or a port that is not the paper's, go into a second file beside it.
        """
        require_writable(path, (".csv", ".tsv"), self.inputs)
        given = self.data.table.options
        options = self._options() | {
            "columns": given.own_columns(),
            "duration_unit": given.duration_unit,
            "day_first": given.day_first is True,
            "month_first": given.day_first is False,
        }
        delimiter = "\t" if Path(path).suffix.lower() == ".tsv" else ","
        files = Files(to_csv(self.to_frame(), delimiter), options, self._sides())
        save_problem(self, files, path, module_of(self).read)

    def content(self) -> tuple[object, ...]:
        """For sbp's own modules: plain values that are equal only for the same problem."""
        raise NotImplementedError

    def _options(self) -> dict[str, Any]:
        """The keywords of `read` that make this problem of its table."""
        raise NotImplementedError

    def _sides(self) -> dict[str, str]:
        """The text of each further file, by the keyword that names it."""
        return {}


class TableResult(Result):
    """A result that is saved as a table: by default, the input's rows plus `position`."""

    def _frame(self) -> pd.DataFrame:
        return with_column(self.problem.to_frame(), "position", self.solution)

    def saved_frame(self) -> pd.DataFrame:
        """The plan as it is written."""
        return self._frame()

    def answer_columns(self) -> list[str]:
        """For sbp's own modules: the headers that a workbook puts first."""
        return []

    def _write(self, path: FilePath) -> None:
        write_table(self.saved_frame(), path, self.answer_columns())


class ResultWithPage(TableResult):
    """It can also be saved as a page to hand out, and shows the heart of that in a notebook."""

    def _write(self, path: FilePath) -> None:
        require_writable(path, (*SUFFIXES, *PAGE_SUFFIXES), ())
        if Path(path).suffix.lower() not in PAGE_SUFFIXES:
            return super()._write(path)
        from sbp.core.page import page_of, write_page

        return write_page(page_of(self), path)

    def _repr_html_(self) -> str:
        if self.solution is None or len(self.problem) > _MOST_FOR_A_NOTEBOOK:
            return super()._repr_html_()
        from sbp.core.page import excerpt, page_of

        return super()._repr_html_() + excerpt(page_of(self))


def answer_first(table: Table) -> list[str]:
    """The header of the ships' names in a table of calls, and then those that a berth plan adds."""
    names = [table.written[table.fields["ship"][0]]] if table.has("ship") else []
    return [*names, *PLAN_COLUMNS]
