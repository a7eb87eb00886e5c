import subprocess
import sys
import time
from pathlib import Path

import h5py
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import ssm_jax as ssm
from ssm_jax.analyze.judgment import Tune
from ssm_jax.estimate import chains, netcdf
from ssm_jax.model import priors
from tests.estimate.examples import (
    DATA,
    INDEPENDENT,
    NEAR_ZERO,
    independent,
    posterior,
    quadrature,
)

STORED = Path(__file__).parent / "stored"
pytestmark = pytest.mark.filterwarnings("ignore::ssm_jax.estimate.EstimationWarning")


@pytest.fixture
def saved(tmp_path):
    ssm.save(ssm.fit_map(NEAR_ZERO, DATA), tmp_path / "fit.nc")
    return tmp_path / "fit.nc"


def test_a_fit_comes_back_whole_without_its_model(saved):
    fit, loaded = ssm.fit_map(NEAR_ZERO, DATA), ssm.load(saved)
    pd.testing.assert_frame_equal(loaded.table, fit.table)
    pd.testing.assert_frame_equal(loaded.covariance, fit.covariance)
    for name in ("params", "log_posterior", "log_evidence", "converged", "maxima", "warnings"):
        assert getattr(loaded, name) == getattr(fit, name)
    with pytest.raises(ssm.ModelError, match="holds no model"):
        ssm.smooth(loaded, DATA)
    assert ssm.load(saved, fit.model, DATA).model.params == fit.params


@pytest.mark.parametrize("method", ["nuts", "single"])
def test_a_posterior_comes_back_whole_and_can_be_saved_again(method, tmp_path):
    original, path = posterior(method), tmp_path / "run.nc"
    ssm.save(original, path)
    ssm.save(ssm.load(path), path)
    loaded = ssm.load(path, NEAR_ZERO, DATA)
    np.testing.assert_equal(loaded.draws, original.draws)
    np.testing.assert_equal(loaded.sample_stats, original.sample_stats)
    pd.testing.assert_frame_equal(loaded.summary(), original.summary())
    assert ssm.evidence(loaded) == ssm.evidence(original)


def _rewritten(change):
    model = ssm.Model(lambda p: independent(p | change(p)), NEAR_ZERO.params, observables=["y"])
    return model.with_priors(NEAR_ZERO.priors)


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ({"model": NEAR_ZERO.with_params(floor=1.9)}, "floor was 1.8, not 1.9"),
        ({"model": NEAR_ZERO.with_priors(mu=priors.normal(0, 3))}, "the prior of mu was"),
        ({"model": INDEPENDENT}, "only one of the two estimates mu, sigma"),
        ({"model": _rewritten(lambda p: {"mu": 1.001 * p["mu"]})}, "another obs_intercept"),
        # The same as the original at sigma = 1, which is where it started.
        ({"model": _rewritten(lambda p: {"sigma": p["sigma"] ** 2})}, "another shock_cov"),
        ({"data": DATA.iloc[1:]}, "from 2000Q1 to 2002Q4, not 2000Q2"),
        ({"data": DATA.where(DATA.max() > DATA)}, "values of y differ"),
        ({"judgment": [Tune("x0", "2001Q1", 0.0)]}, "other judgment"),
    ],
)
def test_another_model_or_other_data_are_refused(saved, given, message):
    with pytest.raises((ssm.ModelError, ssm.DataError), match=message):
        ssm.load(saved, **given)


def test_the_same_model_built_again_is_recognised(saved):
    again = _rewritten(lambda p: {"mu": p["mu"] / 3 * 3}).with_params(mu=7.0)
    assert ssm.load(saved, again, DATA.assign(extra=1.0)).converged


def test_damaged_foreign_and_future_files_are_refused(saved, tmp_path):
    whole, other = saved.read_bytes(), tmp_path / "other.nc"
    with pytest.raises(ssm.DataError, match="no file"):
        ssm.load(other)
    for content in (b"", b"date,y\n", whole[: len(whole) // 2]):
        other.write_bytes(content)
        with pytest.raises(ssm.DataError, match="damaged"):
            ssm.load(other)
    DATA.reset_index(drop=True).to_xarray().to_netcdf(other, engine="h5netcdf")
    with pytest.raises(ssm.DataError, match="not written by ssm-jax"):
        ssm.load(other)
    with h5py.File(saved, "r+") as file:
        file.attrs["format_version"] = netcdf.FORMAT_VERSION + 1
    with pytest.raises(ssm.DataError, match="Upgrade"):
        ssm.load(saved)


def test_a_failed_save_leaves_the_old_file(saved, monkeypatch):
    def full_disk(dataset, path, **options):
        path.write_bytes(b"half")
        raise OSError("No space left on device")

    before = saved.read_bytes()
    monkeypatch.setattr("xarray.Dataset.to_netcdf", full_disk)
    with pytest.raises(OSError, match="No space"):
        ssm.save(posterior("nuts"), saved)
    assert saved.read_bytes() == before
    assert list(saved.parent.iterdir()) == [saved]


def test_files_of_format_1_stay_usable(tmp_path):
    fit = ssm.load(STORED / "fit-1.nc", NEAR_ZERO, DATA)
    assert_allclose(fit.table["mode"], ssm.fit_map(NEAR_ZERO, DATA).table["mode"], rtol=1e-6)
    mu = ssm.load(STORED / "posterior-1.nc", NEAR_ZERO, DATA).draws["mu"]
    assert mu.shape == (2, 100)
    assert_allclose(mu.mean(), quadrature()[1](lambda mu, sigma: mu), atol=0.2)

    (copy := tmp_path / "run.nc").write_bytes((STORED / "checkpoint-1.nc").read_bytes())
    resumed = ssm.sample_nuts(NEAR_ZERO, DATA, draws=110, warmup=50, chains=2, checkpoint=copy)
    assert_array_equal(resumed.draws["mu"][:, :100], mu)


@pytest.mark.parametrize("sampler", [ssm.sample_nuts, ssm.sample_metropolis])
def test_an_interrupted_run_resumes_to_the_same_draws(sampler, tmp_path, monkeypatch):
    options = {"draws": 100, "warmup": 120, "chains": 2}
    whole, advance, done = sampler(NEAR_ZERO, DATA, **options), chains._side_by_side, []

    def interrupted(*arguments):
        done.append(arguments[-1].steps)
        if len(done) % 3 == 0:
            done[-1] = 0
            raise KeyboardInterrupt
        return advance(*arguments)

    monkeypatch.setattr(chains, "_side_by_side", interrupted)
    for _ in range(20):
        try:
            resumed = sampler(NEAR_ZERO, DATA, **options, checkpoint=tmp_path / "run.nc")
            break
        except KeyboardInterrupt:
            continue
    assert 0 in done and sum(done) == 220
    np.testing.assert_equal(resumed.draws, whole.draws)
    np.testing.assert_equal(resumed.sample_stats, whole.sample_stats)


@pytest.mark.slow
def test_a_killed_run_resumes_to_the_same_draws(tmp_path):
    path = tmp_path / "run.nc"
    script = (
        "import sys; from tests.estimate.examples import *;"
        "ssm.sample_nuts(NEAR_ZERO, DATA, draws=100000, checkpoint=sys.argv[1])"
    )
    with subprocess.Popen([sys.executable, "-c", script, path], cwd=STORED.parents[2]) as process:
        while not path.exists() and process.poll() is None:
            time.sleep(0.05)
        process.kill()
    assert path.exists()
    resumed = ssm.sample_nuts(NEAR_ZERO, DATA, draws=4000, checkpoint=path)
    np.testing.assert_equal(resumed.draws, posterior("nuts").draws)


def test_a_checkpoint_of_another_run_is_refused_and_kept(saved, tmp_path):
    path, options = tmp_path / "run.nc", {"draws": 10, "warmup": 10}
    ssm.sample_nuts(NEAR_ZERO, DATA, **options, checkpoint=path)
    before = path.read_bytes()
    reordered = INDEPENDENT.with_params(floor=1.8).with_priors(
        dict(reversed(NEAR_ZERO.priors.items()))
    )
    for model, data, changes, message in [
        (NEAR_ZERO, DATA, {"seed": 1}, "seed=0, not 1"),
        (NEAR_ZERO, DATA + 1, {}, "other data"),
        (NEAR_ZERO.with_params(floor=1.0), DATA, {}, "another model"),
        (reordered, DATA, {}, "another order"),
        (NEAR_ZERO, DATA, {"checkpoint": saved}, "holds a fit"),
        (NEAR_ZERO, DATA, {"checkpoint": tmp_path / "no" / "run.nc"}, "not a folder"),
    ]:
        with pytest.raises(ValueError, match=message):
            ssm.sample_nuts(model, data, **options | {"checkpoint": path} | changes)
    assert path.read_bytes() == before
    with pytest.raises(ssm.DataError, match="is a checkpoint"):
        ssm.load(path)
