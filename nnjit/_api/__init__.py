"""The array interface. It handles arguments, and holds the public docstrings."""
