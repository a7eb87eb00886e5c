"""Compiled models against solutions that are known in closed form."""

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from numpy.testing import assert_allclose

import ssm_jax as ssm


def iris(variables, equations, shocks="e", more="", **values):
    parameters = [name for name in values if name not in variables.split()]
    text = f"!variables {variables}\n!shocks {shocks}\n!equations\n{equations}\n{more}\n"
    text += f"!parameters {' '.join(parameters)}" if parameters else ""
    return ssm.parse_model(text, "iris", values=values)


def responses(model, periods):
    """By period, state and shock."""
    system = model.system()
    powers = [np.linalg.matrix_power(system.transition, k) for k in range(periods)]
    return np.array(powers) @ np.asarray(system.shock_loading)


@pytest.fixture(scope="module")
def asset():
    """p is the present value of d, and q averages d over the next three periods."""
    equations = """
        p = beta*p{+1} + d + u{+2};
        d = rho*d{-1} + (1 - rho)*mean + e;
        q = (d{+1} + d{+2} + d{+3})/3;
        m = p{-3} + u + 0.5*u{-2};
    """
    return iris("p d q m", equations, "e u", beta=0.9, rho=0.6, mean=2.0)


def test_leads_and_lags_of_variables_and_shocks(asset):
    found, decay = responses(asset, 6), 0.6 ** np.arange(6)
    assert asset.states == ["p", "d", "q", "m", "p{-1}", "p{-2}", "u{0}", "u{-1}"]
    assert_allclose(found[:, 0, 0], decay / (1 - 0.54))
    assert_allclose(found[:, 2, 0], decay * (0.6 + 0.36 + 0.216) / 3)
    assert_allclose(found[:, 3, 0], np.r_[0, 0, 0, decay[:3]] / (1 - 0.54), atol=1e-15)
    assert_allclose(found[:, 3, 1], [1, 0, 0.5, 0, 0, 0], atol=1e-15)
    assert_allclose(found[:, 0, 1], 0, atol=1e-15)


def test_constants_put_the_mean_at_the_steady_state(asset):
    system = asset.system()
    mean = np.linalg.solve(np.eye(8) - system.transition, system.state_intercept)
    assert_allclose(mean, [20, 2, 2, 20, 20, 20, 0, 0], atol=1e-12)
    assert_allclose(asset.steady_state(), [20, 2, 2, 20])


def test_what_cannot_matter_is_exactly_zero(asset):
    system = asset.system()
    assert not np.any(system.transition[:, 2:4])
    assert np.flatnonzero(system.transition[1]).tolist() == [1]
    assert system.shock_loading[1, 1] == 0


def test_anticipated_shocks_are_discounted(asset):
    moves = asset._structure.anticipation(asset.params, 4)
    assert_allclose(moves[:, 0, 0], 0.9 ** np.arange(1, 5) / (1 - 0.54))
    assert_allclose(moves[:, 0, 1], [0, 1, 0.9, 0.81], atol=1e-14)
    assert_allclose(moves[:, 2, 0], np.array([1.96, 1.6, 1, 0]) / 3, atol=1e-14)
    assert_allclose(moves[:, 1], 0, atol=1e-14)


def test_failure_is_nan_with_a_finite_gradient_even_in_a_batch(asset):
    def impact(beta, rho):
        return asset.system({**asset.params, "beta": beta, "rho": rho}).shock_loading[0, 0]

    beta, rho = jnp.array([0.9, 1.25, 0.9, np.nan]), jnp.array([0.6, 0.6, 1.5, 0.6])
    value, slope = jax.jit(jax.vmap(jax.value_and_grad(impact)))(beta, rho)
    assert_allclose(value, [1 / 0.46, np.nan, np.nan, np.nan])
    assert_allclose(slope, [0.6 / 0.46**2, 0, 0, 0])


@pytest.mark.parametrize(
    ("values", "message"),
    [
        ({"beta": 1.25}, "indeterminate.* 5 roots outside the unit circle for 6 forward"),
        ({"beta": 1.0}, "indeterminate"),
        ({"rho": 1.05}, "no stable solution.* 7 roots outside the unit circle for 6 forward"),
        ({"beta": 1.25, "rho": 1.5}, "rank condition"),
        ({"rho": np.nan}, "No value for 'rho'"),
        ({"mean": np.inf}, r"<text>:\d+.*d = rho.*not finite"),
    ],
)
def test_failure_is_explained(asset, values, message):
    with pytest.raises(ssm.ModelError, match=message):
        asset.with_params(values).system()


def test_a_lead_on_the_left_is_indeterminate():
    with pytest.raises(ssm.ModelError, match=r"indeterminate.* 0 roots .* 1 forward-looking var"):
        iris("x", "x{+1} = 0.8*x + e;").system()


def test_equations_that_repeat_each_other_are_refused():
    model = iris("x y", "x = 0.1*y + 0.7*x{-1} + e; 3*x = 0.3*y + 2.1*x{-1} + 3*e;")
    with pytest.raises(ssm.ModelError, match="do not determine the variables"):
        model.system()


def test_debt_pins_down_inflation_when_monetary_policy_is_passive():
    system = iris("infl debt", "infl{+1} = 0.5*infl; debt = 1.25*debt{-1} - infl + e;").system()
    assert_allclose(system.transition, [[0, 0.75], [0, 0.5]], atol=1e-13)


def test_drift_is_foreseen():
    model = iris("x gain", "x = x{-1} + g + e; gain = x{+4} - x;", g=0.5)
    assert_allclose(model.system().state_intercept, [0.5, 2])
    assert_allclose(model.steady_state(), [0, 2], atol=1e-12)


def test_measurement_equations_with_lags_functions_and_shared_noise():
    more = """
        !measurement-variables change level  !measurement-shocks w
        !measurement-equations change = x - x{-2} + w;  2*level = x + change + c + w;
    """
    model = iris("x", "x = 0.5*x{-1} + e;", more=more, c=3.0).with_params(std_w=2.0)
    system = model.system()
    assert model.states == ["x", "x{-1}", "x{-2}"]
    assert_allclose(system.design, [[1, 0, -1], [1, 0, -0.5]])
    assert_allclose(system.obs_intercept, [0, 1.5])
    assert_allclose(system.noise_cov, np.full((2, 2), 4))


BROCK_MIRMAN = """
    1/C = beta*alpha*A{+1}*K^(alpha - 1)/C{+1};
    C + K = A*K{-1}^alpha;
"""


@pytest.fixture(scope="module")
def growing():
    """With log utility and full depreciation, K = alpha beta A K{-1}^alpha exactly."""
    equations = BROCK_MIRMAN + "A = A{-1}*exp(g + e);"
    return iris("C K A", equations, more="!log-variables C K A", alpha=0.3, beta=0.95, g=0.02)


def exact_rule(alpha, beta, g):
    transition = jnp.array([[0, alpha, 1], [0, alpha, 1], [0, 0, 1]])
    return transition, jnp.array([jnp.log(1 - alpha * beta), jnp.log(alpha * beta), 0]) + g


def test_balanced_growth_and_its_first_two_derivatives(growing):
    def compiled(alpha, beta, g):
        system = growing.system({**growing.params, "alpha": alpha, "beta": beta, "g": g})
        return system.transition, system.state_intercept

    def derivatives(rule):
        def summary(x):
            return sum(jnp.sum(jnp.sin(1 + part)) for part in rule(*x))

        point, direction = jnp.array([0.3, 0.95, 0.02]), jnp.array([1.0, -2.0, 0.5])
        return jax.jit(lambda x: jax.jvp(jax.value_and_grad(summary), (x,), (direction,)))(point)

    found, expected = (jax.tree.leaves(derivatives(rule)) for rule in (compiled, exact_rule))
    assert_allclose(np.hstack(found), np.hstack(expected), rtol=1e-8)


def test_newton_finds_a_steady_state_in_levels():
    equations = BROCK_MIRMAN + "A/&A = (A{-1}/&A)^0.9*exp(e) !! A = 40;"
    model = iris("C K A", equations, alpha=0.3, beta=0.95)
    capital = (40 * 0.285) ** (1 / 0.7)
    assert_allclose(model.steady_state(), [capital / 0.285 - capital, capital, 40])
    assert_allclose(model.system().transition[1], [0, 0.3, 0.9 * capital / 40], atol=1e-12)


@pytest.mark.parametrize(
    ("variables", "equations", "message"),
    [
        ("x", "x^2 + 1 = 0.1*x{-1} + e;", r"No steady state .*\n.*x\^2 \+ 1.*off by"),
        ("x y", "x = x{-1} + 1 + e; y = x^2;", "No steady state or balanced growth"),
        ("x", "log(x) = 0.5*log(x{-1}) + e !! x = 2;", "do not hold where their steady-state"),
    ],
)
def test_a_missing_steady_state_names_the_equation(variables, equations, message):
    with pytest.raises(ssm.ModelError, match=message):
        iris(variables, equations).system()


@pytest.mark.parametrize(
    ("variables", "equations", "more", "message"),
    [
        ("x y", "x = e;", "", "1 equation for 2 variables. No equation holds 'y'"),
        ("x y z", "x = e; x = x{-1}; y = z;", "", "has no variable to determine"),
        ("x", "x = max(x{-1}, 0) + e;", "", "'max' is applied to 'x'"),
        ("x", "x = e;", "!measurement-variables y !measurement-equations y = x{+1};", r"x\{\+1\}"),
        ("x", "x = e;", "!measurement-variables y !measurement-equations y = e;", "'e' cannot"),
    ],
)
def test_unsound_equations_are_refused_on_reading(variables, equations, more, message):
    with pytest.raises(ssm.ModelError, match=message):
        iris(variables, equations, more=more)


def test_the_gradient_lowers_for_a_gpu(asset, growing):
    for model in (asset, growing):
        gradient = jax.jit(jax.grad(lambda p, model=model: model.system(p).state_intercept.sum()))
        program = jax.export.export(gradient, platforms=["cuda"])(model.params).mlir_module()
        assert "callback" not in program
        assert "lapack" not in program
