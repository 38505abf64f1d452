"""Matching the names that a user types with those in a file."""

import re
from collections.abc import Hashable, Iterable

_UNIT = re.compile(r"""(.+?)\s*[\[(]\s*(?:units?\s*=\s*)?["']?(.*?)["']?\s*[\])]""")
NARROW = {**{code: code - 0xFEE0 for code in range(0xFF01, 0xFF5F)}, 0x2212: ord("-")}  # full width


def name_and_unit(cell: str) -> tuple[str, str]:
    """From 'depth (m)', 'depth [m]' or 'depth[unit="m"]'."""
    cell = " ".join(cell.translate(NARROW).split())
    match = _UNIT.fullmatch(cell)
    return (match[1], match[2]) if match else (cell, "")


def plain(name: Hashable) -> str:
    """A name without its case, spaces and unit."""
    return re.sub(r"[\s_]+", "_", name_and_unit(str(name))[0].casefold())


def matching(wanted: Hashable, names: Iterable[Hashable]) -> list[Hashable]:
    """The names that the user may mean."""
    names = list(names)
    return [wanted] if wanted in names else [n for n in names if plain(n) == plain(wanted)]


def find(wanted: Hashable, names: Iterable[Hashable]) -> Hashable:
    """The one name that the user means."""
    names = list(names)
    matches = matching(wanted, names)
    if len(matches) != 1:
        problem = "could be several" if matches else "is none"
        raise ValueError(
            f"{wanted!r} {problem} of the file's variables: {', '.join(map(str, names))}."
        )
    return matches[0]


def unused_name(name: str, taken: Iterable[Hashable]) -> str:
    """The name, or else the first of name_2, name_3 and so on that is not taken."""
    taken = set(taken)
    candidates = (name, *(f"{name}_{i}" for i in range(2, len(taken) + 2)))
    return name if name not in taken else next(n for n in candidates if n not in taken)
