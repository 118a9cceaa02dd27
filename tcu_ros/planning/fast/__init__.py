"""Planners that use the structure of the problem: motion first, then exact service."""
