"""The errors that reach a user as a message and an exit code."""

from __future__ import annotations

import difflib
from collections.abc import Iterable


class InputError(ValueError):
    """Input that cannot be used. Each problem names its place, its cause and the mend."""

    def __init__(self, *problems: str) -> None:
        super().__init__(*problems)
        self.problems = problems

    def __str__(self) -> str:
        return "\n".join(self.problems)


class MissionError(RuntimeError):
    """A failure that is not the input's fault, such as a missing part or a peer that never came."""


def did_you_mean(name: str, known: Iterable[str]) -> str:
    """The part of a message that offers the nearest name; empty if none is near."""
    return "".join(f"did you mean {n}? " for n in difflib.get_close_matches(name, known, 1))
