"""Collect what is wrong with a file, so that it is all reported at once, or skipped and named."""

from __future__ import annotations

import logging
import re

from tcu_ros.errors import InputError

MAX_PROBLEMS = 20
_PARTICULARS = re.compile(r"""'.*?'|".*?"|-?\b\d[\d.,e+-]*""")
_log = logging.getLogger(__name__)


class Problems:
    """The problems of one file. Those that differ only in their values are told once."""

    def __init__(self, where: str, row_word: str = "row", skip_bad: bool | None = None) -> None:
        """`skip_bad` is None for a file that the option does not apply to."""
        self.where, self.row_word, self._skip_bad = where, row_word, skip_bad
        self._found: dict[str, tuple[str, list[int]]] = {}  # By kind: its first cause, its rows.

    def add(self, row: int, cause: str) -> None:
        """A problem of one row, which the caller can read past."""
        self._found.setdefault(_PARTICULARS.sub("", cause), (cause, []))[1].append(row)

    def fatal(self, row: int, cause: str) -> InputError:
        """The error for a problem that reading cannot go past, with those found so far."""
        return InputError(*self._messages(), f"{self.place(row)}: {cause}")

    def raise_any(self) -> None:
        """Refuse the file for its problems, or under `skip_bad` warn of them."""
        messages = self._messages()
        if messages and not self._skip_bad:
            hint = "" if self._skip_bad is None else " (`--skip-bad` leaves out what is bad)"
            raise InputError(*messages[:-1], messages[-1] + hint)
        if messages:
            summary = f"{self.where}: skipped what is bad in {len(self.rows()):,} {self.row_word}s"
            _log.warning("%s", "\n  ".join([summary.replace(" 1 rows", " 1 row"), *messages]))
        self._found.clear()

    def rows(self) -> set[int]:
        return {row for _, rows in self._found.values() for row in rows}

    def place(self, row: int) -> str:
        return f"{self.where}: {self.row_word} {row}" if row else self.where

    def _messages(self) -> list[str]:
        messages = []
        for cause, rows in sorted(self._found.values(), key=lambda kind: kind[1][0]):
            first, *rest = dict.fromkeys(rows)
            shown = ", ".join(map(str, rest[:10])) + ("..." if rest[10:] else "")
            again = f" (likewise {len(rest):,} more: {self.row_word} {shown})" if rest else ""
            messages.append(f"{self.place(first)}: {cause}{again}")
        more = f"{self.where}: more problems follow; mend these {MAX_PROBLEMS} first"
        return messages[:MAX_PROBLEMS] + [more] * (len(messages) > MAX_PROBLEMS)


def too_many_cells(where: str, max_cells: int) -> InputError:
    return InputError(f"{where}: more cells than the limit of {max_cells:,}; cut the table down")
