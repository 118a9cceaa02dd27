"""Collect what is wrong with a file, so that it is all reported at once."""

from __future__ import annotations

from tcu_ros.errors import InputError

MAX_PROBLEMS = 20


class Problems:
    """The problems of one file. Reading stops once there are more than anyone would read."""

    def __init__(self, where: str, row_word: str = "row") -> None:
        self.where = where
        self.row_word = row_word
        self._found: list[tuple[int, str]] = []

    def add(self, row: int, cause: str) -> None:
        if len(self._found) == MAX_PROBLEMS:
            last = f"{self.where}: more problems follow; mend these {MAX_PROBLEMS} first"
            raise InputError(*self._messages(), last)
        self._found.append((row, cause))

    def fatal(self, row: int, cause: str) -> InputError:
        """The error for a problem that reading cannot go past, with those found so far."""
        self._found.append((row, cause))
        return InputError(*self._messages())

    def raise_any(self) -> None:
        if self._found:
            raise InputError(*self._messages())

    def place(self, row: int) -> str:
        return f"{self.where}: {self.row_word} {row}"

    def _messages(self) -> list[str]:
        in_order = sorted(self._found, key=lambda problem: problem[0])
        return [f"{self.place(row)}: {cause}" for row, cause in in_order]


def too_many_cells(where: str, max_cells: int) -> InputError:
    return InputError(f"{where}: more cells than the limit of {max_cells:,}; cut the table down")
