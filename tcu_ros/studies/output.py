"""A study's folder: its tables, figures and report, and what they came from."""

from __future__ import annotations

import json
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import matplotlib as mpl
import pandas as pd

from tcu_ros import __version__
from tcu_ros.errors import InputError
from tcu_ros.files.cells import guarded
from tcu_ros.studies import figures, tables
from tcu_ros.studies.results import Results
from tcu_ros.studies.store import read_versioned, write_whole
from tcu_ros.studies.study import Study
from tcu_ros.studies.trial import FORMAT_VERSION, Record, Trial

MANIFEST = "study.json"
_MOST_FAILURES_SHOWN = 20


class Folder:
    """Holds one run of one study. The manifest lists its files, and only those are replaced."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self._manifest = read_versioned(path / MANIFEST)
        if not self._manifest and path.is_dir() and any(path.glob("[!.]*")):
            raise InputError(f"{path}: holds files that no study wrote; choose another --out")

    def write(
        self, study: Study, trials: Sequence[Trial], outcomes: Mapping[str, Record | str]
    ) -> str:
        """Replace the earlier run's files, and return the report."""
        ended = [(trial, outcomes[trial.key]) for trial in trials]
        failures = [f"{trial}: {why}" for trial, why in ended if isinstance(why, str)]
        flown = [
            (t.labels, _named(t, record)) for t, record in ended if not isinstance(record, str)
        ]
        for name in self._manifest.get("files", []):
            (self.path / Path(name).name).unlink(missing_ok=True)
        self._manifest = _manifest(study, trials, failures)
        parts = _heading(study, failures)
        if flown:
            with mpl.rc_context(figures.STYLE):
                parts += self._write_findings(study, Results.of(flown))
        report = "\n\n".join(parts) + "\n"
        write_whole(self._new("report.md"), report)
        return report

    def _write_findings(self, study: Study, results: Results) -> list[str]:
        findings = study.findings(results)
        cases = tables.case_rows(results, list(dict.fromkeys((*study.columns, "outages"))))
        claims = tables.claim_rows(findings.claims, judged=not study.request.settings)
        named = {"missions": results.missions, "slots": results.slots, "details": results.details}
        named |= {"cases": cases, "claims": claims, "paired": findings.paired}
        for name, table in named.items():
            if len(table):
                _write_csv(table, self._new(f"{name}.csv"))
        for name, figure in findings.figures.items():
            figure.savefig(self._new(f"{name}.png"))
            figure.savefig(self._new(f"{name}.pdf"), metadata={"CreationDate": None})
        parts = [tables.cases_text(cases, results.labels)]
        if len(claims):
            has_paper = any(claim.paper for claim in findings.claims)
            parts += ["## Against the paper" if has_paper else "## Findings"]
            parts += [tables.claims_text(findings.claims, claims)]
        if len(findings.paired):
            parts += ["## Paired by seed", tables.paired_text(findings.paired, results.labels)]
        return parts + [tables.escaped(note) for note in findings.notes]

    def _new(self, name: str) -> Path:
        """A file is listed before it is written, so that a kill leaves none unlisted."""
        self._manifest["files"].append(name)
        write_whole(self.path / MANIFEST, json.dumps(self._manifest, indent=1, default=str))
        return self.path / name


def _named(trial: Trial, record: Record) -> Record:
    """A stored mission may have been flown under another scenario's name."""
    own = {"scenario": trial.mission.scenario.mission.name, "key": trial.key}
    return record | {"summary": record["summary"] | own}


def _heading(study: Study, failures: list[str]) -> list[str]:
    seeds, settings = study.seeds, study.request.settings
    origin = f"tcu_ros {__version__}, seeds {seeds[0]} to {seeds[-1]}"
    origin += "".join(f", {key}={value}" for key, value in settings.items())
    key = "A mean has its 95% interval unless all seeds agree. Counts are totals."
    parts = [f"# {tables.escaped(f'{study.name}: {study.title}')}"]
    parts += [f"{tables.escaped(origin)}. {key}"]
    if failures:
        parts += [f"Failed, and left out below ({len(failures)}, all listed in {MANIFEST}):"]
        parts += ["\n".join(f"- {tables.escaped(f)}" for f in failures[:_MOST_FAILURES_SHOWN])]
    return parts


def _manifest(study: Study, trials: Sequence[Trial], failures: list[str]) -> dict[str, Any]:
    cases = [
        {"labels": t.labels, "code": t.code, "scenario": t.mission.scenario.model_dump(mode="json")}
        for t in trials
        if t.mission.seed == study.seeds[0]
    ]
    return {
        "format_version": FORMAT_VERSION,
        "tcu_ros_version": __version__,
        "study": study.name,
        "seeds": list(study.seeds),
        "files": [],
        "failures": failures,
        "cases": cases,
    }


def _write_csv(table: pd.DataFrame, path: Path) -> None:
    texts = table.select_dtypes(exclude=["number", "bool"])
    safe = texts.map(lambda cell: guarded(cell) if isinstance(cell, str) else cell)
    table.assign(**{name: safe[name] for name in safe}).to_csv(path, index=False)
