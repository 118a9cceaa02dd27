"""The `tcu` command: one module a verb."""
