"""Kernels that work on the values at the sites."""
