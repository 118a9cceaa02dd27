"""Run studies: fly the missions that are not stored yet, then write each study's folder."""

from __future__ import annotations

import logging
import sys
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

from tqdm import tqdm

from tcu_ros.errors import InputError
from tcu_ros.studies.output import Folder
from tcu_ros.studies.pool import Pool
from tcu_ros.studies.store import FOLDER_NAME, Store
from tcu_ros.studies.study import MAX_MISSIONS, Case, Study
from tcu_ros.studies.trial import Record, Trial, with_timing

_LINES_WITHOUT_A_TERMINAL = 10
_log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Report:
    folder: Path
    text: str
    failures: int


def run_studies(studies: Sequence[Study], out: Path, pool: Pool) -> Iterator[Report]:
    """Each study's report, as soon as it is written. All input is checked before any flight."""
    if out.exists() and not out.is_dir():
        raise InputError(f"--out {out}: this is a file; name a folder")
    planned = [(study, trials_of(study), Folder(out / study.name)) for study in studies]
    (out / FOLDER_NAME).mkdir(parents=True, exist_ok=True)
    for study, trials, folder in planned:
        outcomes = _outcomes(study.name, trials, Store(out / FOLDER_NAME), pool)
        failures = sum(isinstance(outcome, str) for outcome in outcomes.values())
        yield Report(folder.path, folder.write(study, trials, outcomes), failures)


def trials_of(study: Study) -> list[Trial]:
    """Seed by seed, so that a study that is cut short has flown whole seeds."""
    cases = list(study.cases())
    if (count := len(cases) * len(study.seeds)) > MAX_MISSIONS:
        raise InputError(
            f"{study.name}: {count:,} missions, over the limit of {MAX_MISSIONS:,};"
            " use fewer seeds or values"
        )
    by_case = [list(_trials(study, case)) for case in cases]
    return [trial for trials in zip(*by_case, strict=True) for trial in trials]


def _trials(study: Study, case: Case) -> Iterator[Trial]:
    mission = None
    for seed in study.seeds:
        if mission and mission.scenario.deployment.sites:  # No seed moves them: read them once.
            mission = with_timing(mission, seed=seed)
        else:
            mission = study.mission(case, seed)
        yield Trial(mission, {"planner": case.planner, **case.labels}, study.probe)


def _outcomes(name: str, trials: list[Trial], store: Store, pool: Pool) -> dict[str, Record | str]:
    """By key: each mission's record, or why it failed. A failure is not stored."""
    distinct = {trial.key: trial for trial in trials}
    outcomes: dict[str, Record | str] = {k: record for k in distinct if (record := store.get(k))}
    missing = [trial for key, trial in distinct.items() if key not in outcomes]
    total, stored = len(distinct), len(outcomes)
    print(f"{name}: {stored} of {total} missions stored, {len(missing)} to fly", file=sys.stderr)
    with tqdm(
        desc=name, total=total, initial=stored, unit="mission", leave=False, disable=None
    ) as bar:
        for trial, outcome in pool.fly(missing):
            outcomes[trial.key] = outcome
            if isinstance(outcome, str):
                bar.clear()
                _log.warning("%s failed: %s", trial, outcome)
            else:
                store.put(trial.key, outcome)
            bar.update()
            if bar.disable and len(outcomes) % max(total // _LINES_WITHOUT_A_TERMINAL, 1) == 0:
                print(f"{name}: {len(outcomes)}/{total}", file=sys.stderr)
    return outcomes
