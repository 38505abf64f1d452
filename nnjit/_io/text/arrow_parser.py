"""Reading a regular text table quickly, with Arrow. It gives what the Python parser would, or fails."""

import contextlib
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv

from ..._base.arrays import Array
from ..request import Request
from .cells import proven_mark
from .columns import convert, may_be_text
from .dates import ISO_DATE
from .layout import BLANKS, COMMENT_MARKS, Layout, is_comment, split
from .totals import is_total_label

_NULLS = ["", "NA", "N/A", "null", "NULL", "*"]
_ORDINARY_WHOLE_NUMBER = r"^-?(0|[1-9][0-9]{0,14})$"


def _single_blanks(body: bytes) -> bytes:
    body = body.replace(b"\t", b" ") if b"\t" in body else body
    for run in (b" " * 8, b" " * 3, b" " * 2):
        while run in body:
            body = body.replace(run, b" ")
    return body.replace(b"\n ", b"\n").replace(b" \n", b"\n").strip(b" ")


def _from_strings(column: Any, name: str, decimal: str, request: Request, first: bool) -> Array:
    column = pc.utf8_trim_whitespace(column)
    if name not in request.text:
        if pc.all(pc.match_substring_regex(column, _ORDINARY_WHOLE_NUMBER)).as_py():
            return np.array(pc.cast(column, pa.float64()))
        if ISO_DATE.fullmatch(column[0].as_py()):
            with contextlib.suppress(pa.ArrowInvalid):
                return np.array(pc.cast(column, pa.timestamp("us")))
    coded = pc.dictionary_encode(column).combine_chunks()
    distinct = coded.dictionary.to_pylist()
    codes = coded.indices.to_numpy()
    if any(c.startswith('"') or "\n" in c or (first and is_comment(c)) for c in distinct):
        raise ValueError("quotes or comments")
    if any(map(is_total_label, distinct)):
        raise ValueError("totals")
    return np.asarray(convert(distinct, name, decimal, request, int, np.bincount(codes))[codes])


def _parse(body: Any, layout: Layout, kinds: dict[int, Any], decimal: str, quoted: bool) -> Any:
    return pyarrow.csv.read_csv(
        pa.BufferReader(body),
        pyarrow.csv.ReadOptions(column_names=[str(i) for i in range(len(layout.names))]),
        pyarrow.csv.ParseOptions(delimiter=layout.delimiter, newlines_in_values=quoted),
        pyarrow.csv.ConvertOptions(
            column_types={str(i): kind for i, kind in kinds.items()},
            include_columns=[str(i) for i in kinds],
            null_values=["*"] if layout.delimiter == BLANKS else _NULLS,
            decimal_point=decimal,
        ),
    )


def parse_with_arrow(
    data: bytes, offset: int, layout: Layout, decimal: str | None, request: Request
) -> dict[int, Array]:
    """The wanted columns of data[offset:]. Raises ValueError if anything is unusual."""
    head = data[offset : offset + 2**14].decode(errors="ignore").split("\n")[:-1]
    decimal = decimal or proven_mark(c for line in head for c in split(line, layout.delimiter))
    quoted = data.find(b'"', offset) >= 0
    spaced = layout.delimiter == BLANKS
    if (decimal is None and layout.delimiter == ";") or (
        quoted and (spaced or data.count(b'"', offset) % 2)
    ):
        raise ValueError("quotes or decimal marks")
    last_rows = data[max(offset, len(data) - 2**12) :].decode(errors="ignore").split("\n")[-5:]
    if any(is_total_label(cell) for row in last_rows for cell in row.split(layout.delimiter)[:3]):
        raise ValueError("totals")  # which may be in a column that goes unread
    kinds = {}
    skipped = [i for i, name in enumerate(layout.names) if name in request.unused]
    for i, name in enumerate(layout.names):
        is_numbers = (
            layout.numeric[i] and not may_be_text(name, request) and name not in request.text
        )
        kinds[i] = pa.float64() if is_numbers and i not in skipped else pa.string()
    # An unused column is still looked at if it could hide a comment or a stray quote.
    marked = 0 in skipped and any(data.find(m.encode(), offset) >= 0 for m in COMMENT_MARKS)
    if not (quoted or marked):
        kinds = {i: kind for i, kind in kinds.items() if i not in skipped}
    table = None
    decimal = decimal or "."
    if not spaced or (not skipped and pa.string() not in kinds.values()):
        with contextlib.suppress(pa.ArrowInvalid) if spaced else contextlib.nullcontext():
            table = _parse(pa.py_buffer(data)[offset:], layout, kinds, decimal, quoted)
    if table is None:
        table = _parse(_single_blanks(data[offset:]), layout, kinds, decimal, quoted)
    if all(table[str(i)].null_count for i, kind in kinds.items() if kind == pa.float64()):
        raise ValueError("perhaps empty rows")
    columns = {}
    lenient = request._replace(text=[*request.text, *request.unused])
    for i, kind in kinds.items():
        if kind == pa.float64():
            columns[i] = np.require(table[str(i)].to_numpy(), requirements="W")
        else:
            columns[i] = _from_strings(table[str(i)], layout.names[i], decimal, lenient, i == 0)
    return {i: column for i, column in columns.items() if i not in skipped}
