"""Applying a Dataset's operation to each node of a DataTree that has samples."""

from collections.abc import Callable, Hashable, Iterable

import xarray as xr

from .axes import axis_of, horizontal_names


def _with_borrowed_positions(node: xr.DataTree, names: Iterable[Hashable]) -> xr.Dataset:
    """A node's data, with the positions that other groups hold for it.

    They are the nearest ancestor's, as in CF, or else those of the one other group that fits.
    """
    ds = node.to_dataset()
    ancestors = list(node.parents)
    lineage = {own.path for own in (node, *ancestors)}
    others = [other for other in node.root.subtree if other.path not in lineage]

    def offered(other: xr.DataTree) -> dict[Hashable, xr.Variable]:
        return {
            name: variable
            for name, variable in other.to_dataset(inherit=False).variables.items()
            if (name in names or (not names and axis_of(name, variable.attrs) in ("X", "Y")))
            and name not in ds.variables
            and variable.ndim
            and all(ds.sizes.get(dim) == size for dim, size in variable.sizes.items())
        }

    names = list(names)
    for ancestor in ancestors:
        ds = ds.assign_coords(offered(ancestor))
    fitting = [variables for other in others if (variables := offered(other))]
    return ds.assign_coords(fitting[0]) if len(fitting) == 1 else ds


def map_nodes(
    tree: xr.DataTree,
    names: Iterable[Hashable] | None,
    sphere: bool,
    operation: Callable[[xr.Dataset], xr.Dataset],
) -> xr.DataTree:
    """The tree with operation(data) in each node that has variables at the named positions.

    Without names, each node's are guessed. Other nodes stay, less any positions that they lent.
    """
    given = None if names is None else list(names)
    results = {}
    lent: set[Hashable] = set()
    sample_dims: set[Hashable] = set()
    for node in tree.subtree:
        ds = _with_borrowed_positions(node, given or ())
        try:
            own = horizontal_names(ds, sphere) if given is None else given
        except ValueError:
            continue
        if not all(name in ds.variables for name in own):
            continue
        dims = {dim for name in own for dim in ds[name].dims}
        if any(name not in own and dims & set(ds[name].dims) for name in ds.data_vars):
            results[node.path] = result = operation(ds)
            borrowed = set(own) - set(node.to_dataset(inherit=False).variables)
            lent |= borrowed
            if borrowed:
                sample_dims |= {d for d in dims if d in own or d not in result.dims}
    if not results:
        where = "" if given is None else f" {', '.join(map(str, given))}"
        raise ValueError(f"No node of the tree has variables at the positions{where}.")
    datasets = {}
    for node in tree.subtree:
        ds = node.to_dataset(inherit=False)
        along = [name for name, v in ds.variables.items() if sample_dims & set(v.dims)]
        if lent & set(ds.variables):
            ds = ds.drop_vars(along)
        datasets[node.relative_to(tree)] = results.get(node.path, ds)
    try:
        return xr.DataTree.from_dict(datasets, name=tree.name)
    except ValueError as error:
        raise ValueError(
            "A node's results do not line up with its parent's. Give them the same targets, or for "
            f"grid the same region. {str(error).splitlines()[0]}"
        ) from None
