"""Each built-in study, flown short."""

import json
from pathlib import Path

import pytest

from tcu_ros import __version__
from tcu_ros.api import fly
from tcu_ros.planning.registry import BUILT_IN
from tcu_ros.studies.catalogue import STUDIES, studies_named
from tcu_ros.studies.results import Results
from tcu_ros.studies.runner import trials_of
from tcu_ros.studies.study import Request
from tcu_ros.studies.trial import fly as fly_trial

EXAMPLES = Path(__file__).parents[2] / "examples"


def test_a_study_writes_tables_figures_and_their_origin(study):
    run = study("cross", "--planners tcu-fast random --seeds 2 --seed 5 --slots 6", draw=True)
    assert run.code == 0
    assert (run.folder / "series.png").read_bytes().startswith(b"\x89PNG")
    assert (run.folder / "series.pdf").read_bytes().startswith(b"%PDF")
    assert (run.folder / "report.md").read_text(encoding="utf-8").strip() == run.out.strip()

    manifest = json.loads((run.folder / "study.json").read_text())
    assert (manifest["format_version"], manifest["tcu_ros_version"]) == (1, __version__)
    assert manifest["seeds"] == [5, 6]
    assert {*manifest["files"], "study.json"} == {path.name for path in run.folder.iterdir()}
    scenario = manifest["cases"][1]["scenario"]
    assert (scenario["deployment"]["layout"], scenario["planner"]["fallback"]) == ("cross", False)

    alone = fly("cross", planner="random", seed=6, slots=6, settings={"planner.fallback": False})
    row = run.table("missions").set_index(["planner", "seed"]).loc["random", 6]
    series = run.table("slots").query("planner == 'random' and seed == 6")
    assert row.mse == pytest.approx(alone["mse"]) == series.mse[3:].mean()
    assert series.success_rate.iloc[-1] == pytest.approx(alone["success_rate"])
    assert set(run.table("paired").against) == {"planner tcu-fast"}
    assert set(run.table("claims").verdict) == {"other settings"}


def test_the_papers_own_settings_get_verdicts(study):
    claims = study("nominal", "--planner nearest --seeds 1").table("claims").set_index("metric")
    assert (claims.paper["mean_aoi"], claims.ours["mean_aoi"]) == pytest.approx(
        (55.66, 55.7), abs=0.1
    )
    assert claims.outcome.isna().all(), "the column stays, for programs that read it"
    assert claims.verdict["peak_aoi"] == "agrees"


def test_all_has_every_study_and_the_comparisons_every_planner_but_the_patrols():
    studies = {study.name: study for study in studies_named("all", Request())}
    assert set(studies) == {
        *("nominal", "cross", "ablation", "oracle", "convergence", "failure", "scaling", "mu"),
        *("relaxation", "starvation", "motion", "patrol", "fleet"),
    }
    for name in ("nominal", "cross"):
        assert [case.planner for case in studies[name].cases()] == [
            name for name in BUILT_IN if name != "patrol" and not name.endswith("-tour")
        ]
        assert len(studies[name].seeds) == 24


def test_no_flight_on_the_y_beats_the_ceiling_on_lambda2(study):
    run = study("ablation", "--planner tcu-fast --seeds 1 --slots 4")
    ceilings = [float(part.split()[-4]) for part in run.out.split("above")[-1].split(", ")]
    flown = run.table("missions").groupby("arm_m").mean_lambda2.max()
    assert list(flown) == pytest.approx(ceilings, abs=0.02)
    assert all(flown <= [ceiling + 0.005 for ceiling in ceilings])
    assert list(run.table("slots").groupby("arm_m").recovering.min()) == [0, 0, 0, 1]


def test_failure_loses_a_uav_half_way(study):
    run = study("failure", "--planner tcu-fast --seeds 1 --slots 8")
    lambda2 = run.table("claims").query("metric == 'lambda2'").set_index("case").ours
    assert lambda2.to_dict() == pytest.approx({"before": 4, "after": 3})


def test_scaling_keeps_eta_within_the_union_bound(study):
    missions = study("scaling", "--planner tcu-fast --seeds 1 --slots 4").table("missions")
    assert missions.groupby("uavs").eta.max().to_dict() == {3: 0.05, 4: 0.05, 5: 0.03}
    assert len(missions) == 9
    assert missions.certificate_holds.all()


def test_the_calibrated_price_gives_a_15_percent_share(study):
    run = study("mu", "--planner tcu-fast --seeds 1 --slots 8")
    price, pilot = run.table("claims").ours[0], run.table("slots").query("mu == 0.8754")
    reward = price * pilot.lambda2.sum()
    assert reward / (reward + pilot.service_reward.sum()) == pytest.approx(0.15)


def test_a_lower_starvation_threshold_trades_error_for_peak_age(study):
    missions = study("starvation", "--seeds 1 --slots 16").table("missions").set_index("threshold")
    assert missions.peak_aoi[4] < missions.peak_aoi[100]
    assert missions.mse[4] > missions.mse[100]


def test_motion_flies_against_hovering(study):
    run = study("motion", "--planner tcu-fast --seeds 1 --slots 3")
    speed = run.table("slots").groupby(["field", "motion"]).speed_mps.mean()
    assert speed["Y 2000 m", "hover"] == 0 < speed["Y 2000 m", "service"]
    assert speed["heavy", "service"] == 0, "three slots are too few for a flight to pay"
    assert set(run.table("paired").query("field == 'heavy'").metric) >= {"mse_whole"}
    assert set(run.table("paired").against) == {"motion hover"}


def test_the_oracle_finds_the_gap_of_a_poor_planner_and_none_in_tcu_sca(study):
    poor = study("oracle", "--planner random --seeds 1 --slots 1").table("slots")
    ours = study("oracle", "--seeds 1 --slots 1").table("slots")
    assert poor.gap_percent.max() > 5
    assert list(ours.uavs) == [4, 3]
    assert list(ours.gap_percent) == pytest.approx([0, 0], abs=0.01)
    assert ours.oracle_objective[0] == poor.oracle_objective[0]


def test_the_relaxation_study_compares_the_assignments(study):
    run = study("relaxation", "--seeds 1 --slots 2")
    assert "nominal: the assignment is the same in 2 of 2 slots" in run.out
    assert len(run.table("missions")) == 6


def test_convergence_traces_four_starts_and_all_of_the_time(study):
    run = study("convergence", "--seeds 1 --slots 2")
    assert run.table("details").start.nunique() == 4
    assert run.table("claims").query("metric == 'time (%)'").ours.sum() == pytest.approx(100)


@pytest.mark.parametrize(
    "name", sorted(set(STUDIES) - {"oracle", "convergence", "relaxation", "cross"})
)
def test_findings_survive_the_loss_of_all_missions_but_one(name):
    (chosen,) = studies_named(name, Request(1, 0, ("aoi-only",), {"mission.slots": 2}))
    last = trials_of(chosen)[-1]
    findings = chosen.findings(Results.of([(last.labels, fly_trial(*last.arguments()))]))
    assert findings.figures
    assert all(isinstance(claim.verdict(), str) for claim in findings.claims)


def test_fleet_names_the_smallest_that_meets_the_target(study):
    options = f"--sites {EXAMPLES / 'sites.csv'} --seeds 2 --slots 8 --max-uavs 4"
    errors = study("fleet", options).table("cases").query("metric == 'mse'").set_index("uavs")
    target = errors.value[3] + errors.ci95[3] + 1e-6
    assert target < errors.value[2]
    assert study("fleet", f"{options} --target-mse {target}").out.strip().endswith("has 3 UAVs.")

    hopeless = study("fleet", f"{options} --target-mse 1e-4")
    assert "0 to fly" in hopeless.err
    assert "No fleet of 1 to 4 UAVs meets MSE ≤ 0.0001" in hopeless.out
    assert "no planner can keep it below" in hopeless.out


def test_the_endurance_of_a_short_mission_predicts_a_long_one(study):
    options = "--seeds 1 --min-uavs 2 --max-uavs 2 --target-aoi 99"
    options += " --set swarm.battery_j=17e3 planner.motion=hover"
    predicted = study("fleet", f"{options} --slots 6").table("missions").endurance_s[0]
    long = study("fleet", f"{options} --slots 45")
    assert 6 < predicted < 45
    assert long.table("missions").endurance_s[0] == pytest.approx(predicted, abs=1)
    assert "must leave for home before the mission ends" in long.out


def test_fleet_sizes_a_scenario_that_names_its_uavs(study):
    run = study("fleet", "failure --seeds 1 --slots 2 --max-uavs 2")
    assert list(run.table("missions").uavs) == [1, 2]


def test_fleet_patrols_a_scenario_that_does_and_its_bound_counts_travel(study):
    options = "orchard --seeds 1 --slots 100 --clusters 5 --max-uavs 1 --set mission.slot_s=10"
    (row,) = study("fleet", options).table("missions").itertuples()
    assert (row.planner, row.never_heard) == ("patrol", 0)
    assert row.mse / 10 < row.mse_lower_bound < row.mse


def test_the_patrol_study_compares_with_the_shared_tour_and_the_bound(study):
    options = "--seeds 1 --slots 8 --clusters 5 --set planner.settings.patrol.effort=1"
    run = study("patrol", options)
    missions = run.table("missions").set_index(["field", "planner"])
    ratios = run.table("claims").query("metric != 'never_heard'").set_index("case").ours
    mixed = missions.mse_whole["mixed"]
    assert ratios["patrol, mixed"] == pytest.approx(mixed["patrol"] / mixed["shared-tour"])
    assert ratios["patrol, nominal"] == pytest.approx(1, abs=0.01)
    assert (missions.travel_bound <= missions.mse_whole).all()
