"""The validated description of a mission."""
