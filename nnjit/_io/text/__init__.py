"""Delimited text, as people and their programs write it."""
