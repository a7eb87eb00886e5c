import math
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import scipy.io
from scipy import stats

import ssm_jax as ssm
from ssm_jax import ModelError
from tests.language.dynare.examples import described, unit_responses


def estimated(rows, after="", folder=None):
    return described(f"estimated_params; {rows} end; {after}", folder)


@pytest.mark.parametrize(
    ("row", "law", "inside", "outside"),
    [
        ("a, BETA_PDF, 0.5, sqrt(1/20);", stats.beta(2, 2), 0.3, 1.1),
        ("a, beta_pdf, 0, sqrt(1/5), -1, 1, 0.2;", stats.beta(2, 2, -1, 2), -0.5, -1.1),
        ("a, 1, gamma_pdf, 3, 1, 1;", stats.gamma(4, 1, 0.5), 2.0, 0.9),
        ("a, 1, 0.5, inf, normal_pdf, 1, 2;", stats.norm(1, 2), 0.6, 0.4),
        ("a, inv_gamma2_pdf, 1, 1;", stats.invgamma(3, scale=2), 0.7, -0.1),
        ("a, uniform_pdf, , , 1, 5;", stats.uniform(1, 4), 4.9, 5.1),
        ("a, 2, 1.5, 3, uniform_pdf, , , 1, 5;", stats.uniform(1, 4), 2.9, 3.1),
        ("a, uniform_pdf, 0, 1/sqrt(3);", stats.uniform(-1, 2), 0.9, 1.1),
        ("a, 2, 1, 3;", None, 2.9, 3.1),
        ("stderr e;", None, 9.0, -0.1),
        ("corr e, u, 0.1;", None, -0.9, -1.1),
    ],
)
def test_priors_are_bounded_and_not_renormalised(row, law, inside, outside):
    (prior,) = estimated(row).priors.values()
    densities = prior.log_prob(np.array([inside, outside]))
    np.testing.assert_allclose(densities, [law.logpdf(inside) if law else 0, -math.inf])


def test_later_blocks_amend_the_rows():
    model = estimated(
        "a; rho; corr u, e;",
        """estimated_params_bounds; a, 1, 4; end; estimated_params_init; corr e, u, 0.3; end;
        estimated_params_remove; rho; end;""",
    )
    assert set(model.priors) == {"a", "corr_u_e"}
    assert (model.priors["a"].lower, model.priors["a"].upper) == (1, 4)
    assert model.starts == {"a": 2, "corr_u_e": 0.3}


ROWS = "a, 3; rho, beta_pdf, 0.7, 0.1; b, normal_pdf, 4, 1; stderr e, inv_gamma_pdf, 0.1, inf;"
STARTS = {"a": 3, "rho": 0.7, "b": 4, "std_e": 0.1}


@pytest.mark.parametrize(
    ("after", "changes"),
    [
        ("", {"a": 2, "rho": 0.5}),
        ("steady; estimation(datafile=d);", {"a": 2, "rho": 0.5}),
        ("estimation(datafile=d);", {}),
        ("estimated_params_init(use_calibration); end; estimation(datafile=d);", {"rho": 0.5}),
    ],
)
def test_the_calibration_stands_unless_only_the_estimation_uses_the_model(after, changes):
    assert estimated(ROWS, after).parameters == STARTS | changes | {"std_u": 0}


def test_a_mode_file_gives_the_start(tmp_path):
    scipy.io.savemat(tmp_path / "plain.mat", {"xparam1": [0.2, 5.0, 0.6, 7.0]})
    names = np.array(["b", "e", "unknown"], dtype=object)
    scipy.io.savemat(tmp_path / "named.mat", {"xparam1": [8.0, 0.3, 1.0], "parameter_names": names})
    plain = estimated(ROWS, "estimation(mode_file=plain);", tmp_path)
    assert plain.starts == {"std_e": 0.2, "a": 5, "rho": 0.6, "b": 7}
    named = estimated(ROWS, "estimation(mode_file='named.mat');", tmp_path)
    assert named.starts == STARTS | {"b": 8, "std_e": 0.3}


def test_options_that_change_nothing_are_accepted():
    model = described("""estimation(optim=('MaxIter', 200, 'a,b)', [1 2]), mode_compute=4,
        mode_check, mh_replic=0, mh_nblocks=2, mh_jscale=.2, mh_drop=0.2, smoother, bayesian_irf,
        moments_varendo, consider_only_observed, conditional_variance_decomposition=[1:4 8],
        tex, nograph, nodiagnostic, diffuse_filter, order=1, prior_trunc=0) x y;""")
    assert model.refusals == model.estimation_refusals == ()


def test_options_that_change_the_likelihood():
    model = described("options_.presample = 3;\nestimation(lik_init=2, prefilter=1, loglinear);")
    assert (model.presample, model.lik_init, model.prefilter) == (3, 2, True)
    assert (model.log_variables, model.loglinear) == ({"x", "y"}, False)
    logged = described("estimation(loglinear, logdata);")
    assert (logged.log_variables, logged.loglinear) == (set(), True)


@pytest.mark.parametrize(
    ("added", "reason"),
    [
        ("estimation(lik_init=4);", ":6:12: The option 'lik_init=4'"),
        ("estimation(nobs=[10:20]);", "nobs=[10:20]"),
        ("estimation(dsge_var=0.5);", "dsge_var"),
        ("estimation(never_heard_of);", "never_heard_of"),
        ("options_.Harvey_scale_factor = 100;", "harvey_scale_factor"),
        ("filter_initial_state; x(0) = 1; end;", "filter_initial_state"),
        ("heteroskedastic_shocks; var e; periods 3; scales 2; end;", "heteroskedastic_shocks"),
        ("data(file='d.csv');", "data(file="),
    ],
)
def test_what_would_change_the_likelihood_stops_only_that(added, reason):
    (refusal,) = described(added).refusals
    assert reason in refusal


@pytest.mark.parametrize(
    ("added", "reason"),
    [
        ("estimation(mode_file=absent);", "no mode_file 'absent'"),
        ("estimation(endogenous_prior);", "endogenous_prior"),
        ("estimation(prior_trunc=0.01);", "prior_trunc"),
        ("estimated_params; rho, weibull_pdf, 1, 1; end;", "weibull_pdf"),
        ("estimated_params; rho, normal_pdf, computed, 1; end;", "'computed' is not known"),
        ("rho.prior(shape=beta, mean=0.5, stdev=0.1);", "rho.prior"),
        ("irf_calibration; x(1), e, +; end;", "irf_calibration"),
    ],
)
def test_what_would_change_the_prior_stops_only_the_estimation(added, reason):
    model = estimated("a;", added)
    (refusal,) = model.estimation_refusals
    assert reason in refusal
    assert not model.refusals


def test_the_estimators_honour_those_refusals():
    text = "var x; varexo e; model; x = e; end; varobs x; estimated_params; stderr e, 1; end;"
    model = ssm.parse_model(text + "estimation(endogenous_prior);", "dynare")
    with pytest.raises(ModelError, match="endogenous_prior"):
        ssm.fit_map(model, pd.DataFrame({"x": [0.1, -0.2]}))


@pytest.mark.parametrize(
    ("row", "message"),
    [
        ("a, 1, 2;", "too many or too few fields"),
        ("a, beta_pdf, 0.5;", "too many or too few fields"),
        ("a, betta_pdf, 0.5, 0.1;", "Did you mean 'beta_pdf'"),
        ("a, beta_pdf, 0.5, 3;", ":6:19: The prior of a"),
        ("a, normal_pdf, , 1;", "has no value"),
        ("a, uniform_pdf, 0, 1, 0, 1;", "not both"),
        ("x, 1;", "is a variable, where a parameter belongs"),
        ("stderr x, 1;", "varobs does not list it"),
        ("corr e, 0.5;", "must start with"),
    ],
)
def test_bad_rows(row, message):
    with pytest.raises(ModelError, match=message):
        estimated(row)


def test_every_option_at_once_agrees_with_dynare():
    model = ssm.read_model(Path(__file__).with_name("every_option.mod"))
    model = model.with_params(model._structure.starts)
    prior = sum(law.log_prob(model.params[name]) for name, law in model.priors.items())
    assert prior == pytest.approx(8.023208964402963, abs=1e-8)
    assert ssm.smooth(model).log_likelihood == pytest.approx(-4.613086112575783, abs=1e-8)
    sticky = unit_responses(model, 3)[:, model.states.index("sticky"), 0]
    np.testing.assert_allclose(
        sticky, [0.6915680075466634, 0.4360381311745888, 0.45117569196520696], atol=1e-8
    )
