"""Decompositions of a graph: radial and least-width sphere-cuts, and unit orders for the sweep."""
