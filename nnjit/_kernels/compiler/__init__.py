"""Extensions of Numba's compiler: how a function is compiled, cached, and run on threads."""
