"""Orientation and in-sphere tests that are never wrong."""
