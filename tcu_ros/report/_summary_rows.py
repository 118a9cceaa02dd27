"""The rows of the terminal's summary. One that is None has nothing to say, and is left out.

A summary of the first release lacks some keys, and so has fewer rows.
"""

from __future__ import annotations

from tcu_ros.ground.summary import Summary

Rows = dict[str, str | None]


def for_an_owner(summary: Summary) -> Rows:
    """Who was heard, how fresh and how right the picture was, and what the UAVs did."""
    rows: Rows = {}
    if summary.get("mean_aoi_whole") is not None:
        count, slot_s = summary["clusters"], summary.get("slot_s", 1)
        mean, peak = (_duration(summary[f"{each}_aoi_whole"] * slot_s) for each in ("mean", "peak"))
        rows = {
            "sensors": f"{count - summary['never_heard']:,} of {count:,} were heard",
            "age of the data": f"{mean} on average, and {peak} at the worst",
            "error": f"the mean squared error (MSE) was {_error(summary, '_whole')}",
        }
    if summary.get("scored_readings"):
        rows["real readings"] = (
            f"{summary['scored_readings']:,} scored: squared error"
            f" {_shown(summary, 'prediction_mse', '.4g')},"
            f" where {_shown(summary, 'predicted_mse', '.4g')} was predicted"
        )
    rows["frames"] = _frames(summary)
    if loss_db := summary.get("site_loss_db"):
        how = "more" if loss_db > 0 else "less"
        rows["site"] = f"it loses {abs(loss_db):.1f} dB {how} than the radio's settings say"
    if not summary["uavs"]:
        return rows
    if not rows["frames"]:
        rows["transmissions"] = (
            f"{summary['attempts'] - summary['outages']:,} of {summary['attempts']:,} arrived;"
            f" the certificates allowed for {_shown(summary, 'expected_outages', '.2g')} losses"
        )
    rows["UAVs"] = (
        f"{_shown(summary, 'sorties', ',d')} sorties; the lowest battery had"
        f" {_shown(summary, 'min_energy_j', ',.0f')} J; at the end {summary['uavs_landed']} had"
        f" landed and {summary['uavs_silent']} were silent"
    )
    if (apart_m := summary["min_separation_m"]) is not None:
        rows["separation"] = f"no two UAVs came nearer than {apart_m:.1f} m"
    return rows


def for_a_researcher(summary: Summary) -> Rows:
    """The paper's window and its figures, and how the planner fared."""
    planned, rows = summary.get("slots_planned", 0), Rows()
    if planned is not None and summary["slots"] > planned // 2:
        rows["second half"] = (
            f"MSE {_error(summary, '')}; age in slots: mean {_shown(summary, 'mean_aoi', '.2f')},"
            f" peak {_shown(summary, 'peak_aoi', 'd')}"
        )
    if not summary["uavs"]:
        return rows
    if bound := summary["mse_lower_bound"]:
        rows["lower bound"] = f"no planner's long-run MSE is below {bound:.4g}"
    if summary.get("frames_heard") is None and (share := summary["success_rate"]) is not None:
        rows["busy slots"] = f"a UAV delivered in {share:.1%} of its slots (the success rate)"
    verdict = "holds" if summary["certificate_holds"] else "does NOT hold"
    gap = summary["mean_gap"]
    return rows | {
        "connectivity": f"mean λ2 {_shown(summary, 'mean_lambda2', '.2f')}; the"
        f" {summary['certificate']} certificate {verdict}"
        f" (probability ≥ {_shown(summary, 'min_certified_probability', '.3f')})",
        "planning": f"median {_shown(summary, 'plan_ms_median', '.1f')} ms, longest"
        f" {_shown(summary, 'plan_ms_max', '.1f')} ms;"
        f" {summary['deadline_misses']} deadlines missed",
        "slots": f"{summary['bailouts']} with no plan, {summary['fallbacks']} by the fallback,"
        f" {summary['recovery_slots']} in recovery",
        "gap to upper bound": None if gap is None else f"mean {gap:.2%}",
    }


def _shown(summary: Summary, key: str, form: str) -> str:
    return "n/a" if summary.get(key) is None else format(summary[key], form)


def _duration(seconds: float) -> str:
    if seconds < 120:
        return f"{seconds:.3g} s"
    return f"{seconds / 60:.1f} min" if seconds < 7200 else f"{seconds / 3600:.1f} h"


def _error(summary: Summary, suffix: str) -> str:
    """Real sensors have no truth to measure it against."""
    predicted = f"{_shown(summary, 'mse' + suffix, '.4g')} as predicted"
    if (measured := summary.get("measured_mse" + suffix)) is None:
        return predicted
    return f"{predicted}, and {measured:.4g} as measured"


def _frames(summary: Summary) -> str | None:
    if (heard := summary.get("frames_heard")) is None:
        return None
    sent = "" if summary["frames_sent"] is None else f" of {summary['frames_sent']:,} sent"
    late = f", {summary['backlog_heard']:,} from backlogs" * bool(summary["backlog_heard"])
    clocks = f"{summary['clocks_learned']:,} of {summary['clusters']:,} clocks learned"
    return f"{heard:,} heard{sent}{late}; {clocks}"
