"""From targets to sparse weights on sites, for every method and option.

`map_blocks` first has a `Sweep` do all the targets that compiled loops can, and cuts the rest into
blocks. `values` and `gradients` turn a `Block` into a stream of `WeightChunk`s, by chaining stages.
A stage is a generator: it takes the targets that have some status, yields weights for those that it
can serve, and leaves each with a new status for the stages after it. `_kernels/location/status.py`
draws the transitions.

Each stage yields after every kernel call, which gives Ctrl-C its chance and bounds the memory.
"""
