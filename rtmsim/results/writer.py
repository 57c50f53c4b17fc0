"""Gather rows as a simulation goes, and write them as numbered Parquet parts."""

from collections import defaultdict
from collections.abc import Iterator
from math import prod
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from rtmsim.results.files import replacing
from rtmsim.results.tables import COUNT, COUNTS, FLAG, NUMBERS, TABLES, TEXT, TIME

_MICROSECONDS_A_MINUTE = 60_000_000
# By table, each `add`'s columns.
Blocks = dict[str, list[dict[str, Any]]]


def part_name(part: int) -> str:
    return f"{part:06d}.parquet"


def arrow_schema(table: str, timezone: str) -> pa.Schema:
    types = {
        TEXT: pa.string(),
        TIME: pa.timestamp("us", timezone),
        COUNT: pa.int32(),
        FLAG: pa.bool_(),
        COUNTS: pa.list_(pa.int32()),
        NUMBERS: pa.list_(pa.float64()),
    }
    return pa.schema({name: types.get(kind, pa.float64()) for name, (kind, _) in TABLES[table].columns.items()})


def _parts(folder: Path) -> Iterator[tuple[int, Path]]:
    for table in TABLES:
        yield from ((int(path.stem), path) for path in (folder / table).glob("*.parquet") if path.stem.isdigit())


def size_of_parts(folder: Path, parts: int) -> int:
    """The bytes in the first `parts` of every table."""
    return sum(path.stat().st_size for part, path in _parts(folder) if part < parts)


class Writer:
    """`parts` have been written, with `size` bytes. Any later ones, left by a run that was cut off, are removed."""

    def __init__(self, folder: Path, timezone: str, parts: int) -> None:
        self.folder, self.parts, self.size = folder, parts, size_of_parts(folder, parts)
        self._schemas = {table: arrow_schema(table, timezone) for table in TABLES}
        self._blocks: Blocks = defaultdict(list)
        for table in TABLES:
            (folder / table).mkdir(exist_ok=True)
        for part, path in list(_parts(folder)):
            if part >= parts:
                path.unlink()

    def add(self, table: str, **columns: Any) -> None:
        """Rows from columns that broadcast together. Times are minutes on the clock; NaN and None are left empty."""
        self._blocks[table].append(columns)

    def taken(self) -> Blocks:
        """The rows added since the last call."""
        blocks, self._blocks = self._blocks, defaultdict(list)
        return blocks

    def write(self, blocks: Blocks) -> None:
        """Writes the next part. The first is written even if empty, so that every table can be read."""
        for table, schema in self._schemas.items():
            if self.parts and not blocks[table]:
                continue
            rows = _joined(blocks[table], schema)
            if rows.num_rows or not self.parts:
                with replacing(self.folder / table / part_name(self.parts), self.folder) as file:
                    text = [field.name for field in schema if field.type == pa.string()]
                    pq.write_table(rows, file, use_dictionary=text, write_statistics=["interval_start", "run"])
                    self.size += file.tell()
        self.parts += 1


def _joined(blocks: list[dict[str, Any]], schema: pa.Schema) -> pa.Table:
    plain = [field.name for field in schema if not pa.types.is_list(field.type)]
    shapes = [np.broadcast(*(block[name] for name in plain)).shape for block in blocks]
    ends = np.cumsum([0, *map(prod, shapes)]).tolist()
    columns = []
    for field in schema:
        if field.name not in plain:
            columns.append(pa.array([item for block in blocks for item in block[field.name]], field.type))
            continue
        values = np.empty(ends[-1], dtype=object if field.type == pa.string() else float)
        for block, shape, start, end in zip(blocks, shapes, ends, ends[1:], strict=False):
            values[start:end].reshape(shape)[...] = block[field.name]
        if pa.types.is_timestamp(field.type):
            ticks = (np.nan_to_num(values) * _MICROSECONDS_A_MINUTE).round().astype(np.int64)
            columns.append(pa.array(ticks, field.type, mask=np.isnan(values)))
        else:
            # Adding zero turns -0.0 into 0.0.
            columns.append(
                pa.array(values if values.dtype == object else values + 0, from_pandas=True).cast(field.type)
            )
    return pa.Table.from_arrays(columns, schema=schema)
