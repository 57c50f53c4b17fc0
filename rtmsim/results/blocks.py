"""Join blocks of rows into one Arrow table. A block's columns are arrays and scalars that broadcast together."""

from math import prod
from typing import Any

import numpy as np
import pyarrow as pa

from rtmsim.arrays import Array

Block = dict[str, Any]
_MICROSECONDS_A_MINUTE = 60_000_000


def joined(blocks: list[Block], schema: pa.Schema) -> pa.Table:
    """Times are minutes on the clock. NaN and None are left empty.

    >>> schema = pa.schema({"name": pa.string(), "mw": pa.float64()})
    >>> joined([{"name": "a", "mw": np.array([1, np.nan])}, {"name": None, "mw": 3}], schema).to_pydict()
    {'name': ['a', 'a', None], 'mw': [1.0, None, 3.0]}
    """
    if not blocks:
        return schema.empty_table()
    plain = [field.name for field in schema if not pa.types.is_list(field.type)]
    layout, columns = _Layout([_shape([block[name] for name in plain]) for block in blocks]), []
    for field in schema:
        parts = [block[field.name] for block in blocks]
        if field.name not in plain:
            columns.append(_lists([item for part in parts for item in part], field.type))
        elif field.type == pa.string():
            values, rows = layout.gathered(parts, object)
            columns.append(pa.array(values, field.type, from_pandas=True).take(rows))
        else:
            values, rows = layout.gathered(parts, float)
            columns.append(_numbers(values.take(rows), field.type))
    return pa.Table.from_arrays(columns, schema=schema)


class _Layout:
    def __init__(self, shapes: list[tuple[int, ...]]) -> None:
        self._shapes = shapes
        self._rows: dict[tuple[tuple[int, ...], ...], Array] = {}

    def gathered(self, parts: list[Any], dtype: type) -> tuple[Array, Array]:
        """The values of one column as they were given, and which of them stands in each row."""
        shapes = tuple([getattr(part, "shape", ()) for part in parts])
        if shapes not in self._rows:
            self._rows[shapes] = self._spread(shapes)
        if shapes.count(shapes[0]) == len(shapes):
            return np.array(parts, dtype=dtype).reshape(len(parts) * prod(shapes[0])), self._rows[shapes]
        pairs = zip(parts, shapes, strict=True)
        flat: list[Array] = [np.asarray(part, dtype=dtype).reshape(prod(shape)) for part, shape in pairs]
        return np.concatenate(flat), self._rows[shapes]

    def _spread(self, shapes: tuple[tuple[int, ...], ...]) -> Array:
        pairs = list(zip(shapes, self._shapes, strict=True))
        within = {pair: _positions(*pair) for pair in set(pairs)}
        rows, sizes = [within[pair] for pair in pairs], np.array([prod(shape) for shape in shapes])
        return np.concatenate(rows) + (sizes.cumsum() - sizes).repeat(list(map(len, rows)))


def _positions(given: tuple[int, ...], whole: tuple[int, ...]) -> Array:
    positions = np.empty(whole, dtype=np.intp)
    positions[...] = np.arange(prod(given)).reshape(given)
    return positions.ravel()


def _shape(columns: list[Any]) -> tuple[int, ...]:
    return np.broadcast(*[column for column in columns if isinstance(column, np.ndarray)]).shape


def _lists(items: list[Any], kind: pa.ListType) -> pa.Array:
    starts = np.cumsum([0, *map(len, items)], dtype=np.int32)
    return pa.ListArray.from_arrays(starts, pa.array(np.concatenate(items)).cast(kind.value_type), kind)


def _numbers(values: Array, kind: pa.DataType) -> pa.Array:
    empty = np.isnan(values)
    if kind == pa.float64():
        # Adding zero turns -0.0 into 0.0.
        values = values + 0
    else:
        values[empty] = 0
        scale = _MICROSECONDS_A_MINUTE if pa.types.is_timestamp(kind) else 1
        values = (values * scale).round().astype(bool if kind == pa.bool_() else f"int{kind.bit_width}")
    return pa.array(values, kind, mask=empty if empty.any() else None)
