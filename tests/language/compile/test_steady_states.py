"""Closed forms, guesses and the options that only Dynare files have."""

import jax
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose

import ssm_jax as ssm

GROWTH = """
var c k y z; varexo e; parameters alpha beta delta c0 k0;
alpha = 0.33; beta = 0.99; delta = 0.025; c0 = 1; k0 = 10;
model;
  c^-2 = beta*c(+1)^-2*(alpha*y(+1)/k + 1 - delta);
  y = exp(z)*k(-1)^alpha;
  k = (1 - delta)*k(-1) + y - c;
  z = 0.9*z(-1) + e;
end;
shocks; var e; stderr 0.01; end;
"""
CLOSED = """
steady_state_model;
  rental = 1/beta - 1 + delta; k = (alpha/rental)^(1/(1 - alpha)); y = k^alpha;
  c = c0*y - delta*k; z = 0;
end;
"""


def dynare(text):
    return ssm.parse_model(text, "dynare")


@pytest.fixture(scope="module")
def closed():
    return dynare(GROWTH + CLOSED)


@pytest.fixture(scope="module")
def searched():
    return dynare(GROWTH + "initval; c = c0; k = k0; y = 1; end;")


@settings(max_examples=200)
@given(st.floats(0.2, 0.45), st.floats(0.95, 0.998), st.floats(0.01, 0.1))
def test_newton_reaches_the_closed_form_from_a_poor_guess(closed, searched, alpha, beta, delta):
    values = {"alpha": alpha, "beta": beta, "delta": delta}
    found, expected = (model.with_params(values).system() for model in (searched, closed))
    assert_allclose(found.transition, expected.transition, atol=1e-9)
    assert_allclose(found.state_intercept, expected.state_intercept, atol=1e-9)


def test_derivatives_pass_through_newtons_method(closed, searched):
    def slope(model):
        def intercept(beta):
            return model.system({**model.params, "beta": beta}).state_intercept[0]

        return intercept

    up, down = slope(closed)(0.99 + 1e-7), slope(closed)(0.99 - 1e-7)
    assert_allclose(jax.jit(jax.grad(slope(searched)))(0.99), (up - down) / 2e-7, rtol=1e-6)


def test_a_wrong_closed_form_names_the_equation(closed):
    with pytest.raises(ssm.ModelError, match=r"not a steady state.*\n.*:7.*k = \(1 - delta\)"):
        closed.with_params(c0=0.9).system()
    with pytest.raises(ssm.ModelError, match="given for 'c', 'k', 'y' is not a finite number"):
        closed.with_params(beta=1.1).system()


def test_loglinear_gives_elasticities():
    logs = dynare(
        """var x w; varexo e; parameters a; a = 3;
        model; x = a^0.5*x(-1)^0.5*exp(e); w = x^2; end;
        steady_state_model; x = a; end;
        initval; w = 1; end;
        stoch_simul(order=1, loglinear);"""
    )
    assert_allclose(logs.system().transition, [[0.5, 0], [1, 0]])
    assert_allclose(logs.steady_state(), [3, 9])


def test_the_wide_start_lies_at_the_steady_state_or_along_a_unit_root_at_the_guess():
    model = dynare(
        """var x; varexo e; parameters rho c; rho = 0.5; c = 1;
        model(linear); x = rho*x(-1) + c + e; end;
        initval; x = 7; end;
        varobs x; estimation(datafile=none, lik_init=2);"""
    )
    start = model.system().initial
    assert (start.period, start.mean[0], start.cov[0, 0]) == (1, pytest.approx(2), 10)
    assert model.with_params(rho=1, c=0).system().initial.mean[0] == 7


def test_correlations_must_be_possible_together():
    model = dynare(
        """var x; varexo a b c; model(linear); x = a + b + c; end;
        shocks; var a; stderr 1; var b; stderr 2; var c; stderr 3;
        corr a, b = 0.9; corr b, c = 0.3; end;"""
    )
    assert_allclose(model.system().shock_cov, [[1, 1.8, 0], [1.8, 4, 1.8], [0, 1.8, 9]])
    with pytest.raises(ssm.ModelError, match="do not form a covariance matrix"):
        model.with_params(corr_b_c=0.9).system()


def test_a_false_claim_of_linearity_is_refused():
    with pytest.raises(ssm.ModelError, match=r"declared linear.*not linear in 'x\{-1\}'"):
        dynare("var x; varexo e; model(linear); x = x(-1)^2 + e; end;")
