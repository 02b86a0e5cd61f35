"""A second table beside the main one, such as the ships' lengths or the quays."""

from collections.abc import Sequence

import pandas as pd

from sbp.core.files import FilePath
from sbp.tables.headers import Field
from sbp.tables.options import Options
from sbp.tables.table import Table


def open_side(
    name: str,
    given: FilePath | pd.DataFrame,
    fields: Sequence[Field],
    main: Table,
    shared: Sequence[str] = (),
) -> Table:
    """The table in a file or a frame, not yet matched. `columns` calls its fields `name.field`.

    A `shared` field may be named without that prefix, for whichever tables have such a column.
    """
    named = main.options.columns
    plain = {field: named[field] for field in shared if named.get(field)}
    columns = {f"{name}.{field}": column for field, column in plain.items()} | dict(named)
    options = Options(columns, decimal=main.options.decimal, side=name)
    if isinstance(given, pd.DataFrame):
        table = Table.of_frame(given, options, f"the {name}")
    else:
        table = Table.read(given, fields, options)
    for field, column in plain.items():
        if f"{name}.{field}" in named:
            continue
        if not table.has_column(column):
            table.options = table.options.without([f"{name}.{field}"])
        elif not main.has_column(column):
            main.options = main.options.without([field])
    main.inputs += table.inputs
    return table
