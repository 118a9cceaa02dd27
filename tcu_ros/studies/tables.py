"""A study's findings as tidy tables, and as the Markdown that people read."""

from __future__ import annotations

import re
from collections.abc import Sequence
from typing import Any

import pandas as pd

from tcu_ros.studies import metrics
from tcu_ros.studies.claims import Claim
from tcu_ros.studies.estimates import Estimate
from tcu_ros.studies.results import Results

_NOT_JUDGED = "other settings"


def case_rows(results: Results, columns: Sequence[str]) -> pd.DataFrame:
    """One row a case and metric."""
    return pd.DataFrame(
        labels | {"metric": metric, "value": e.mean, "ci95": e.half_width, "seeds": e.seeds}
        for labels, case in results.groups(*results.labels)
        for metric in columns
        for e in [case.estimate(metric)]
    )


def claim_rows(claims: Sequence[Claim], judged: bool) -> pd.DataFrame:
    """One row a claim. Under settings that are not the paper's, none is judged."""
    return pd.DataFrame(
        {
            "case": claim.case,
            "metric": claim.metric,
            "paper": claim.paper_mean,
            "ours": claim.ours.mean,
            "ci95": claim.ours.half_width,
            "seeds": claim.ours.seeds,
            "verdict": claim.verdict() if judged else _NOT_JUDGED,
            "target": claim.target.text if claim.target else "",
            "outcome": claim.outcome() if judged else "",
        }
        for claim in claims
    )


def cases_text(rows: pd.DataFrame, labels: Sequence[str]) -> str:
    lines: dict[tuple[Any, ...], dict[str, Any]] = {}
    for row in rows.to_dict("records"):
        names = {name: row[name] for name in labels}
        line = lines.setdefault(tuple(names.values()), names | {"seeds": row["seeds"]})
        line[metrics.label(row["metric"])] = Estimate(row["value"], row["ci95"])
    return _markdown(list(lines.values()))


def claims_text(claims: Sequence[Claim], rows: pd.DataFrame) -> str:
    return _markdown(
        [
            {
                "case": claim.case,
                "figure": metrics.label(claim.metric),
                "paper": claim.paper.partition(" ±")[0],
                "ours": claim.ours,
                "verdict": row["verdict"],
                "target": ": ".join(filter(None, (row["target"], row["outcome"]))),
            }
            for claim, row in zip(claims, rows.to_dict("records"), strict=True)
        ]
    )


def paired_text(rows: pd.DataFrame, labels: Sequence[str]) -> str:
    lines: dict[tuple[Any, ...], dict[str, Any]] = {}
    for row in rows.to_dict("records"):
        names = {name: row[name] for name in (*labels, "against")}
        cell = f"{Estimate(row['difference'], row['ci95'])} {row['verdict']}"
        lines.setdefault(tuple(names.values()), names)[f"Δ {metrics.label(row['metric'])}"] = cell
    return _markdown(list(lines.values()))


def escaped(text: object) -> str:
    """One line of Markdown that shows this text, whatever it holds."""
    return re.sub(r"([\\|<\[`*&])", r"\\\1", " ".join(str(text).split()))


def _markdown(lines: list[dict[str, Any]]) -> str:
    """A table, without the columns that are empty throughout."""
    names = [name for name in lines[0] if any(str(line[name]) for line in lines)]
    rows = [list(map(escaped, names)), *([escaped(line[n]) for n in names] for line in lines)]
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    rows.insert(1, ["-" * width for width in widths])
    return "\n".join(f"| {' | '.join(map(str.ljust, row, widths))} |" for row in rows)
