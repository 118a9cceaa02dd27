"""Seeing a mission: recordings, the page that shows one live or replays it, and RViz markers."""
