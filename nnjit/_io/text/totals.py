"""Rows of totals and means, which spreadsheets put under their samples."""

import re

import numpy as np

from .cells import is_number, parse
from .layout import Layout

_LABEL = re.compile(r"((grand|sub)[ -]?)?totals?|sum|summe|gesamt|mean|average", re.IGNORECASE)
_ROUNDING = 1e-3  # of a total, as it is printed


def is_total_label(cell: str) -> bool:
    """Whether the cell could head a row of totals."""
    return _LABEL.fullmatch(cell.strip(' ":')) is not None


def _number(cell: str) -> float:
    return next((n for mark in ".," if (n := parse(cell, mark)) is not None), np.nan)


class TotalFinder:
    """Is shown each row in turn. Since "total" may also be a sample's label, it checks the sums."""

    def __init__(self, layout: Layout) -> None:
        self._width = len(layout.numeric)
        self._columns = [i for i, is_numeric in enumerate(layout.numeric) if is_numeric]
        self._unsummed: list[list[str]] = []
        self._sums = np.zeros(len(self._columns))
        self._count = 0

    def _figures(self, rows: list[list[str]]) -> np.ndarray:
        figures = [[_number(row[i]) for i in self._columns] for row in rows]
        return np.reshape(figures, (len(rows), len(self._columns)))

    def _adds_up(self, cells: list[str]) -> bool:
        """Whether the row has the sums or the means of all the rows, or of those since a label."""
        recent = np.nansum(self._figures(self._unsummed), axis=0)
        self._sums += recent
        self._count += len(self._unsummed)
        groups = [(recent, len(self._unsummed)), (self._sums, self._count)]
        self._unsummed = []
        own = self._figures([cells])[0]
        return any(
            np.all(np.isclose(own, sums / divisor, _ROUNDING) | np.isnan(own))
            for sums, count in groups
            if count > 1
            for divisor in (1, count)
        )

    def is_total(self, cells: list[str]) -> bool:
        """Whether the next row is one."""
        label = next((cell for cell in cells if cell.strip()), "")
        if is_total_label(label):
            if len(cells) != self._width or not all(is_number(cells[i]) for i in self._columns[:2]):
                return True
            if self._adds_up(cells):
                return True
        if len(cells) == self._width:
            self._unsummed.append(cells)
        return False
