"""Read a table from CSV, xlsx or Parquet, as people save them. What is ambiguous is refused."""

import csv
import io
import re
import zipfile
from collections.abc import Collection
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.csv

from rtmsim.arrays import Array
from rtmsim.errors import InputError, did_you_mean
from rtmsim.inputs.text import read_text

MOST_MEGABYTES = 2048
_TITLE_LINES = 20
_DECIMAL_COMMA = r"[-+]?\d*,\d+(?:[eE][-+]?\d+)?"
_THOUSANDS = r"[-+]?[1-9]\d{0,2}[,.]\d{3}"
_NO_VALUE = ("", "NA", "N/A", "NaN", "nan", "#N/A")


def normal(header: str) -> str:
    """`Max MW` and `max_mw` are one header."""
    return re.sub(r"[\s_-]+", "_", header.strip().lower())


@dataclass
class Table:
    """`frame` is indexed by the line, or row, in the file. Its cells are text unless the file has types."""

    path: Path
    frame: pd.DataFrame
    delimiter: str | None = None

    def find(self, *names: str) -> str | None:
        wanted = [normal(name) for name in names]
        return next((header for name in wanted for header in self.frame if normal(str(header)) == name), None)

    def header(self, name: str) -> str:
        if name in self.frame:
            return name
        if (header := self.find(name)) is None:
            raise InputError(f"{self.path}: no column '{name}'{did_you_mean(name, self.frame.columns)}")
        return header

    def error(self, line: Any, header: str, cause: str) -> InputError:
        return InputError(f"{self.path}:{line}: {header}: {cause}")

    def text(self, name: str) -> "pd.Series[str]":
        cells = self.frame[self.header(name)]
        if pd.api.types.is_float_dtype(cells):
            cells = cells.map(
                lambda value: "" if np.isnan(value) else f"{value:.17g}" if value % 1 == 0 else repr(value)
            )
        return cells.astype("str").fillna("").str.strip()

    def decimal_points(self, name: str) -> "pd.Series[str]":
        """A column's text with decimal commas written as points."""
        cells = self.text(name)
        if self.delimiter is None:
            return cells
        commas = cells.str.fullmatch(_DECIMAL_COMMA)
        grouped = cells.str.fullmatch(_THOUSANDS)
        if commas.any():
            points = cells.str.fullmatch(r"[-+]?\d*\.\d+")
            unclear = points if points.any() else commas & (self.delimiter != ";" and bool(grouped[commas].all()))
        else:
            fractions = cells.str.contains(".", regex=False)
            unclear = grouped & (
                self.delimiter == ";" and bool(grouped[fractions].all()) and self._has_decimal_commas()
            )
        if unclear.any():
            line = unclear.idxmax()
            cause = (
                f"'{cells[line]}' may hold a thousands separator; write numbers without one, and with one decimal mark"
            )
            raise self.error(line, name, cause)
        return cells.where(~commas, cells.str.replace(",", ".", regex=False))

    def _has_decimal_commas(self) -> bool:
        return any(self.text(str(header)).str.fullmatch(_DECIMAL_COMMA).any() for header in self.frame)

    def numbers(self, name: str) -> Array:
        """A column of finite numbers, with NaN where a cell has no value."""
        cells = self.frame[self.header(name)]
        try:
            if self.delimiter == ";" or pd.api.types.is_datetime64_any_dtype(cells):
                raise ValueError
            values = pa.array(cells).cast(pa.float64()).to_numpy(zero_copy_only=False)
        except (ValueError, pa.ArrowException):
            cells = self.decimal_points(name)
            values = pd.to_numeric(cells, errors="coerce").to_numpy(dtype=float)
            values = np.where(np.isnan(values) & ~cells.isin(_NO_VALUE).to_numpy(), np.inf, values)
        if np.isinf(values).any():
            line = cells.index[np.isinf(values).argmax()]
            raise self.error(line, name, f"expected a finite number, got '{cells[line]}'")
        return values


def read_table(path: Path, anchors: Collection[str], encoding: str | None = None) -> Table:
    """The header is the first line that has one of the `anchors`; a title may stand above it."""
    if path.suffix.lower() not in (".parquet", ".xlsx"):
        return _read_csv(path, anchors, encoding)
    try:
        if path.stat().st_size > MOST_MEGABYTES * 2**20:
            raise InputError(f"{path}: larger than the limit of {MOST_MEGABYTES} MB")
        if path.suffix.lower() == ".xlsx":
            return _read_workbook(path, anchors)
        frame = pd.read_parquet(path)
    except InputError:
        raise
    except (OSError, ValueError, KeyError, zipfile.BadZipFile, pa.ArrowException) as error:
        raise InputError(
            f"{path}: cannot be read as {path.suffix[1:]}: {getattr(error, 'strerror', None) or error}"
        ) from None
    frame = frame.reset_index(drop=frame.index.name is None and not isinstance(frame.index, pd.DatetimeIndex))
    frame = frame.rename(columns={"index": "time"}) if "time" in anchors else frame
    _header_line(path, [list(map(str, frame.columns))], anchors)
    return _tidy(path, frame.set_axis(np.arange(1, len(frame) + 1)), list(map(str, frame.columns)), None)


def _header_line(path: Path, lines: list[list[str]], anchors: Collection[str]) -> int:
    wanted = set(map(normal, anchors))
    found = [n for n, cells in enumerate(lines) if wanted & set(map(normal, cells))]
    if not found:
        raise InputError(f"{path}: no header with a column named {' or '.join(repr(anchor) for anchor in anchors)}")
    return found[0]


def _read_workbook(path: Path, anchors: Collection[str]) -> Table:
    with zipfile.ZipFile(path) as archive:
        if sum(part.file_size for part in archive.infolist()) > MOST_MEGABYTES * 2**20:
            raise InputError(f"{path}: unpacks to more than the limit of {MOST_MEGABYTES} MB")
    sheets = pd.read_excel(path, sheet_name=None, header=None, dtype=str, keep_default_na=False)
    filled = {name: sheet for name, sheet in sheets.items() if not sheet.empty}
    if len(filled) != 1:
        raise InputError(f"{path}: expected one sheet with data, found {len(filled)}")
    (sheet,) = filled.values()
    lines = sheet.head(_TITLE_LINES).fillna("").to_numpy().tolist()
    top = _header_line(path, lines, anchors)
    return _tidy(path, sheet.set_axis(sheet.index + 1).iloc[top + 1 :], lines[top], None)


def _read_csv(path: Path, anchors: Collection[str], encoding: str | None) -> Table:
    text = read_text(path, MOST_MEGABYTES, encoding)
    if "\r" in text:
        text = text.replace("\r\n", "\n").replace("\r", "\n")
    *head, rest = [*text.split("\n", _TITLE_LINES), ""][: _TITLE_LINES + 1]
    try:
        splits = [
            {d: next(csv.reader([line], delimiter=d, skipinitialspace=True), []) for d in ",;\t|"} for line in head
        ]
    except csv.Error as error:
        raise InputError(f"{path}: not a table: {error}") from None
    delimiters = [max(split, key=lambda d: len(split[d])) for split in splits]
    top = _header_line(path, [split[d] for split, d in zip(splits, delimiters, strict=True)], anchors)
    headers, delimiter = splits[top][delimiters[top]], delimiters[top]
    columns = [str(n) for n in range(len(headers))]

    def bad_row(row: Any) -> str:
        if not row.text.strip(f"{delimiter} \t"):
            blank.append(row.number)
            return "skip"
        faults.append(f"{path}:{top + 1 + row.number}: {row.actual_columns} cells, but the header has {len(headers)}")
        return "error"

    blank: list[int] = []
    faults: list[str] = []
    try:
        frame = pyarrow.csv.read_csv(
            io.BytesIO(("\n".join([*head[top + 1 :], rest]) + "\n").encode()),
            pyarrow.csv.ReadOptions(column_names=columns, use_threads=False),
            pyarrow.csv.ParseOptions(
                delimiter=delimiter, newlines_in_values=True, ignore_empty_lines=False, invalid_row_handler=bad_row
            ),
            pyarrow.csv.ConvertOptions(column_types=dict.fromkeys(columns, pa.string())),
        ).to_pandas()
    except pa.ArrowException as error:
        raise InputError(*(faults or [f"{path}: not a table: {error}"])) from None
    lines = np.setdiff1d(np.arange(1, len(frame) + len(blank) + 1), blank, assume_unique=True) + top + 1
    return _tidy(path, frame.set_axis(lines), headers, delimiter)


def _tidy(path: Path, frame: pd.DataFrame, headers: list[str], delimiter: str | None) -> Table:
    """Names the columns, and drops empty rows and unnamed empty columns."""
    cells = Table(path, frame.set_axis([str(n) for n in range(len(headers))], axis=1))
    names = [header.strip() for header in headers]
    for n, name in enumerate(names):
        if not name and (cells.text(str(n)) != "").any():
            raise InputError(f"{path}: column {n + 1} has values but no header")
        if name and normal(name) in map(normal, names[:n]):
            raise InputError(f"{path}: the column '{name}' is given twice")
    frame = cells.frame.iloc[:, [n for n, name in enumerate(names) if name]].set_axis(list(filter(None, names)), axis=1)
    suspects = Table(path, frame[Table(path, frame).text(str(frame.columns[0])) == ""])
    empty = np.all([suspects.text(str(header)) == "" for header in frame], axis=0)
    return Table(path, frame.drop(suspects.frame.index[empty]), delimiter)
