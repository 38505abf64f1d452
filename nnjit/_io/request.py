"""What a caller wants of a file, and what that means for each of its columns."""

import dataclasses
from collections.abc import Collection, Hashable, Sequence
from typing import Literal, NamedTuple

from .._xarray.axes import axis_of
from .names import find, matching
from .where import Condition

# How the variables of netCDF and Zarr are read: at once, as they are used, or as dask arrays.
Loading = Literal["now", "on use", "dask"]
# Keys of a Dataset's encoding, in which a reader says what it knows of the columns.
POSITIONS = "nnjit_positions"
HEADERLESS = "nnjit_headerless"
TOO_MANY_ROWS = (
    "Split the file. Or grid it in tiles: with chunks in read_samples, and without --thin."
)


class Request(NamedTuple):
    """Columns by their names in the file."""

    text: Collection[Hashable] = ()  # to keep as text
    positions: Collection[Hashable] = ()  # that must not be text
    unused: Collection[Hashable] = ()  # that need not be read
    named: Collection[Hashable] = ()  # that the user names for their own sake
    tested: Collection[Hashable] = ()  # that a condition names
    lenient: bool = False  # whether any other may be text


@dataclasses.dataclass(frozen=True)
class Reading:
    """Columns by the user's names for them, and the readers' settings."""

    positions: Sequence[str] = ()  # if there are none, whatever looks like one is read
    named: Sequence[str] = ()  # any others that the user names
    only_named: bool = False
    columns: Sequence[str] | None = None  # all of a headerless file's, or a choice of another's
    conditions: Sequence[Condition] = ()
    text: Collection[str] = ()
    lenient: bool = False
    decimal: str | None = None
    encoding: str | None = None
    loading: Loading = "now"
    chunk_rows: int | None = (
        None  # if the samples are to be dask arrays, in chunks of about so many
    )
    is_only_file: bool = True  # or else another may have what this one lacks

    def _among(self, wanted: Sequence[str], offered: Sequence[Hashable]) -> list[Hashable]:
        if self.is_only_file:
            return [find(name, offered) for name in wanted]
        return [match for name in wanted for match in matching(name, offered)]

    def request(self, offered: Sequence[Hashable]) -> Request:
        """What is wanted of a file with these columns."""
        if unknown := [name for name in self.text if name not in offered and self.is_only_file]:
            raise ValueError(
                f"text names {unknown[0]!r}, but the columns are: {', '.join(map(str, offered))}."
            )
        positions = self._among(self.positions, offered)
        named = [*positions, *self._among([*self.named, *(self.columns or ())], offered)]
        tested = self._among([condition.name for condition in self.conditions], offered)
        used = {*named, *tested}
        if self.columns is None and not self.positions:
            used |= {name for name in offered if axis_of(name, {}, loosely=True)}
        unused = []
        if self.only_named or self.columns is not None:
            unused = [name for name in offered if name not in used]
        if not self.positions and (self.named or self.only_named or self.lenient):
            positions = [name for name in offered if axis_of(name, {}) in ("X", "Y")]
        return Request(self.text, positions, unused, named, tested, self.lenient)
