"""Steering towards a point, and following a route."""
