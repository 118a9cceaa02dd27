"""Which nodes have answered, which have met each other, and which have been started again."""

from __future__ import annotations

import math
import uuid
from collections.abc import Iterable
from dataclasses import dataclass

_ABSENT_S = 2.0
STRAGGLERS_S = 20.0
_SETTLE_S = 0.3  # For DDS to connect a node that does not say whom it has met.


def new_life() -> str:
    return uuid.uuid4().hex[:8]


@dataclass(frozen=True)
class Answer:
    """One message of the roll call: a name, and then words that a reader may ignore."""

    name: str
    standing: tuple[str, ...] = ()
    """What the node was last told: `flying`, and the words of the standing orders."""
    life: str = ""
    """Differs for each process."""
    met: frozenset[str] | None = None
    """The lives whose answers it has heard. Its roll-call topics are the last that it makes, and
    DDS announces endpoints in order. So between two nodes that have met, every topic is open."""

    def __str__(self) -> str:
        met = [] if self.met is None else ["met:" + ",".join(sorted(self.met))]
        return " ".join([self.name, *self.standing, f"life:{self.life}", *met])

    @classmethod
    def parse(cls, text: str) -> Answer:
        name, *words = text.split(" ")
        pairs = dict(word.split(":", 1) for word in words if word.startswith(("life:", "met:")))
        met = frozenset(pairs["met"].split(",")) if "met" in pairs else None
        standing = tuple(word for word in words if word.partition(":")[0] not in pairs)
        return cls(name, standing, pairs.get("life", ""), met)


class RollCall:
    """`life` is the caller's own, if the others must have heard that too."""

    def __init__(
        self, essential: Iterable[str], awaited: Iterable[str], period_s: float, life: str = ""
    ) -> None:
        self._own_lives = {life} if life else set()
        self._absent_s = _ABSENT_S + period_s  # The scheduler does not answer while it plans.
        self._essential, self._awaited = list(essential), list(awaited)
        self._heard = dict.fromkeys(self._essential + self._awaited, -math.inf)
        self._answers: dict[str, Answer] = {}
        self._essential_at = self._all_at = math.inf
        self.lives: dict[str, list[str]] = {}
        """Each node's, oldest first."""
        self.twins: dict[str, set[str]] = {}
        """Those lives that ran beside an older one, and so were no restarts."""

    def hear(self, name: str, now: float, answer: Answer | None = None) -> None:
        if name not in self._heard:
            return
        self._heard[name] = now
        self._answers[name] = answer = answer or Answer(name)
        lives = self.lives.setdefault(name, [])
        if answer.life and answer.life not in lives:
            lives.append(answer.life)
        elif answer.life and answer.life != lives[-1]:
            self.twins.setdefault(name, set()).add(lives[-1])
        if not self._never_heard(self._essential):
            self._essential_at = min(self._essential_at, now)
        if not self.never_heard() and not self.unmet():
            is_sure = all(each.life for each in self._answers.values())
            self._all_at = min(self._all_at, now if is_sure else now + _SETTLE_S)

    def starts_at(self) -> float:
        return min(self._all_at, self._essential_at + STRAGGLERS_S)

    def never_heard(self) -> list[str]:
        return self._never_heard(self._heard)

    def unmet(self) -> list[str]:
        """The nodes that have yet to hear one of the others."""
        lives = {each.life for each in self._answers.values() if each.met is not None}
        lives, answers = lives | self._own_lives, self._answers.values()
        return [each.name for each in answers if each.met is not None and lives - each.met]

    def absent(self, now: float) -> list[str]:
        """The essential nodes that have stopped answering."""
        return [name for name in self._essential if now - self._heard[name] > self._absent_s]

    def standing(self, name: str) -> tuple[str, ...]:
        return self._answers.get(name, Answer(name)).standing

    def restarts(self) -> int:
        later = sum(max(len(lives) - 1, 0) for lives in self.lives.values())
        return later - sum(map(len, self.twins.values()))

    def _never_heard(self, names: Iterable[str]) -> list[str]:
        return [name for name in names if self._heard[name] == -math.inf]
