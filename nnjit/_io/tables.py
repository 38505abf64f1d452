"""What the readers of tables have in common."""

from collections.abc import Callable, Collection
from typing import Any, NamedTuple


class Request(NamedTuple):
    """By name, the columns to keep as text, those that must not be text, and those not wanted."""

    text: Collection[str] = ()
    positions: Collection[str] = ()
    unused: Collection[str] = ()


ChooseColumns = Callable[[list[str]], Request]  # from the names of a table's columns


def row_dimension(names: Collection[Any]) -> str:
    """The name of the dimension along a table's rows, which no column may have."""
    return next(dim for dim in ("sample", "row", "nnjit_row") if dim not in names)
