"""The equations, as pure functions in SI units."""
