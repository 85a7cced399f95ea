"""CSV files that are safe to open in a spreadsheet."""

import csv
import re
from pathlib import Path

import pandas as pd

from bipc.atomic import atomic_file
from bipc.evaluation.text import printable

# Where the list separator is a semicolon, a spreadsheet also starts a new cell after each one.
_FORMULA_START = re.compile('(?:^|(?<=;))(?=[\\s"]*[-=+@\uff0d\uff1d\uff0b\uff20])')


def write_csv(frame: pd.DataFrame, path: Path | str) -> None:
    """Write a frame atomically as UTF-8, without its index. Text that would run as a formula gets a leading `'`."""
    with atomic_file(Path(path)) as scratch, scratch.open("w", encoding="utf-8", newline="") as file:
        writer = csv.writer(file, lineterminator="\n")
        writer.writerow(map(_cell, frame.columns))
        writer.writerows(map(_cell, row) for row in frame.itertuples(index=False, name=None))


def _cell(value: object) -> object:
    if pd.api.types.is_scalar(value) and pd.isna(value):
        return ""
    if pd.api.types.is_number(value):
        return value
    return _FORMULA_START.sub("'", printable(str(value)))
