"""The table of methods. A method's weights come from its own file in `_weights/methods`."""

import dataclasses
from collections.abc import Callable


@dataclasses.dataclass(frozen=True)
class Method:
    """What the rest of the library needs to know about a method."""

    natural: bool = True  # it weighs the natural neighbours, and not samples found by distance
    own_options: tuple[str, ...] = ()  # those that other methods refuse
    dimensions: tuple[int, ...] = (1, 2, 3, 4, 5)
    on_sphere: bool = True
    has_gradient: bool = False  # its surface can be differentiated
    flat_at_samples: bool = False  # otherwise its gradient there is the given or estimated one
    averages: bool = True  # otherwise it picks one sample, and so can take categories
    takes_lines: bool = False  # breaklines and barriers
    can_be_tiled: bool = True  # a mesh of the samples nearby gives the same, to 1e-12

    @property
    def uses_gradients(self) -> bool:
        """Whether it weighs the samples' gradients too, and so has no fixed weights."""
        return "gradients" in self.own_options

    @property
    def uses_hessians(self) -> bool:
        """Whether it weighs their second derivatives too."""
        return "hessians" in self.own_options

    def hermite_width(self, axes: int) -> int:
        """The numbers in a site's Hermite data: its value, its gradient, and any Hessian's lower triangle."""
        return 1 + axes + self.uses_hessians * axes * (axes + 1) // 2

    def is_offered(self, d: int, sphere: bool) -> bool:
        """Whether it works in this space."""
        return self.on_sphere if sphere else d in self.dimensions


_SMOOTH = Method(dimensions=(2, 3), on_sphere=False, has_gradient=True)

METHODS = {
    "sibson": Method(own_options=("order",), has_gradient=True, takes_lines=True),
    "laplace": Method(takes_lines=True),
    "sibson_c1": dataclasses.replace(_SMOOTH, own_options=("gradients",)),
    "farin": dataclasses.replace(_SMOOTH, own_options=("gradients",)),
    "hiyoshi": dataclasses.replace(
        _SMOOTH, own_options=("gradients", "hessians"), can_be_tiled=False
    ),
    "gold": dataclasses.replace(_SMOOTH, flat_at_samples=True),
    "linear": Method(takes_lines=True),
    "nearest": Method(natural=False, averages=False, takes_lines=True),
    "idw": Method(natural=False, own_options=("power", "radius", "k"), can_be_tiled=False),
}
METHOD_OPTIONS = tuple(dict.fromkeys(name for m in METHODS.values() for name in m.own_options))


def methods_where(condition: Callable[[Method], bool]) -> list[str]:
    """The names of the methods that meet a condition."""
    return [name for name, method in METHODS.items() if condition(method)]
