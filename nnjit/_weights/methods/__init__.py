"""A file for each method, named as in `_base/methods.py`. Each defines a RECIPE."""
