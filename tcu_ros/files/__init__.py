"""Readers of users' files. Nothing heavy is imported here: every node imports this package."""
