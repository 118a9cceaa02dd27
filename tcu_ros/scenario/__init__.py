"""The validated description of a mission, and the readers of users' files."""
