import csv
import json

import numpy as np
import pytest
from scipy import optimize, stats

from tcu_ros.cli.main import main
from tcu_ros.files.fits import read_fits
from tcu_ros.model.fitting import fit_ou

MEAN, THETA, SIGMA = 20.0, 0.1, 0.8


def source(seed, count):
    """An OU source, read at irregular times."""
    rng = np.random.default_rng(seed)
    gaps_s = rng.exponential(4.0, count)
    spread = SIGMA / np.sqrt(2 * THETA)
    values = [spread * rng.standard_normal()]
    for keep in np.exp(-THETA * gaps_s[1:]):
        values.append(keep * values[-1] + spread * np.sqrt(1 - keep**2) * rng.standard_normal())
    return np.cumsum(gaps_s), MEAN + np.array(values)


def test_the_fit_maximises_the_joint_gaussian_likelihood():
    times_s, values = source(0, 40)
    lags_s = np.abs(times_s[:, None] - times_s)

    def cost(point):
        mean, theta, sigma = point[0], *np.exp(point[1:])
        covariance = sigma**2 / (2 * theta) * np.exp(-theta * lags_s)
        return -stats.multivariate_normal.logpdf(values - mean, cov=covariance)

    best = optimize.minimize(cost, [MEAN, np.log(THETA), np.log(SIGMA)]).x
    fit = fit_ou(times_s, values)
    assert [fit.mean, np.log(fit.theta), np.log(fit.sigma)] == pytest.approx(best, abs=1e-3)


def test_intervals_cover_the_truth_and_a_true_source_draws_no_warning():
    fits = [fit_ou(*source(seed, 300)) for seed in range(150)]
    for name, truth in (("mean", MEAN), ("theta", THETA), ("sigma", SIGMA)):
        low, high = np.array([getattr(fit, f"{name}_interval") for fit in fits]).T
        assert 0.9 <= np.mean((low < truth) & (truth < high)) <= 0.99
    assert sum(bool(fit.warnings) for fit in fits) <= 4


def test_units_do_not_matter():
    times_s, values = source(1, 200)
    fit, scaled = fit_ou(times_s, values), fit_ou(3600 * times_s, 1e-6 * values + 5)
    assert scaled.theta == pytest.approx(fit.theta / 3600, rel=1e-4)
    assert scaled.sigma == pytest.approx(fit.sigma * 1e-6 / 60, rel=1e-4)


def test_readings_with_no_memory_draw_a_warning():
    noise = np.random.default_rng(2).standard_normal(1000)
    assert "independent" in " ".join(fit_ou(np.arange(1000.0), noise).warnings)


@pytest.fixture
def log(tmp_path):
    rows = "".join(f"{t},{value},1\n" for t, value in zip(*source(3, 2000), strict=True))
    (tmp_path / "log.csv").write_text("time,=cmd,stuck\n" + rows)
    return str(tmp_path / "log.csv")


def test_the_command_prints_json_and_writes_a_table_that_reads_back(log, tmp_path, capsys, caplog):
    out = tmp_path / "fit.csv"
    assert main(["fit", log, "--json", "--out", str(out)]) == 0
    [(name, fit)] = json.loads(capsys.readouterr().out).items()
    assert "'stuck' cannot be fitted" in caplog.text
    estimates = {key: fit[key] for key in ("mean", "theta", "sigma")}
    assert estimates == pytest.approx({"mean": MEAN, "theta": THETA, "sigma": SIGMA}, rel=0.15)
    assert read_fits(out) == {name: estimates}
    assert list(csv.reader(out.read_text().splitlines()))[1][0] == "'=cmd"


def test_the_command_overwrites_nothing_unasked(log, tmp_path, capsys):
    out = tmp_path / "fit.csv"
    out.write_text("mine")
    assert main(["fit", log, "--out", str(out)]) == 2
    assert out.read_text() == "mine"
    assert main(["fit", log, "--out", log, "--force"]) == 2
    assert main(["fit", log, "--out", str(out), "--force"]) == 0
    assert "=cmd" in capsys.readouterr().out
