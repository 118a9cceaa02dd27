"""Readers of terrain grids and of no-fly zones."""
