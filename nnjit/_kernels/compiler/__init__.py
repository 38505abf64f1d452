"""Extensions of Numba's compiler: how a function is compiled, and the cache on disk."""
