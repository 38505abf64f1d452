"""The coordinates of a run of a grid's nodes, made without the rest of the grid."""

from ..compiler.jit import Array, kernel, u64


@kernel
def unravel(flat: Array, shape: Array, strides: Array, first: int, out: Array, k: int) -> None:
    """Fill out[:, k] with the elements of a broadcast array, from number `first` on in C order.

    The array is `flat`, seen with this shape and these strides, which count elements.
    """
    last_axis = len(shape) - 1
    done = 0
    while done < len(out):
        rest = first + done
        at = 0
        for axis in range(last_axis, -1, -1):
            at += rest % shape[axis] * strides[axis]
            rest //= shape[axis]
        run = min(shape[last_axis] - (first + done) % shape[last_axis], len(out) - done)
        for j in range(run):
            out[u64(done + j), k] = flat[u64(at + j * strides[last_axis])]
        done += run
