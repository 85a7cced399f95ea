"""A family's values as a pandas table. Only `Result.frame` imports this."""

from __future__ import annotations

import re

from pandas import DataFrame, Index

from bipc.mip.arrays import Floats
from bipc.mip.instance import Instance
from bipc.planning.indices import index_headings, indices, members

_WHOLE = re.compile(r"0|-?[1-9][0-9]{0,17}")


def family_frame(instance: Instance, values: Floats, family: str) -> DataFrame:
    columns = members(instance, family)
    names = [instance.column_names[at] for at in columns]
    rows = [indices(name, family) for name in names]
    table: dict[str, object] = {}
    for at, heading in enumerate(index_headings(rows)):
        cells = [row[at] if at < len(row) else None for row in rows]
        table[heading] = [int(cell or 0) for cell in cells] if all(_WHOLE.fullmatch(c or "") for c in cells) else cells
    whole = instance.integer[columns].all() and abs(values[columns]).max() < 2**53
    table["value"] = values[columns].astype("int64") if whole else values[columns]
    return DataFrame(table, index=Index(names, name="name"))
