"""The number types that every formula is written for, and vectors of them."""
