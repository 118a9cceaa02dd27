"""The emulated world, and a whole mission in one process."""
