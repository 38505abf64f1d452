"""Comparisons with independent references, shared by the stress run and the tests.

A check takes a family's name, a dimension and a random generator. It fails by an assertion, and
otherwise returns its largest error.
"""
