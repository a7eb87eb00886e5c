import jax
import numpy as np
import pandas as pd
import pytest
import scipy.integrate
import scipy.linalg
from hypothesis import given, settings
from hypothesis import strategies as st

import ssm_jax as ssm
from tests.analyze.policy.cases import (
    AT_REST,
    BACKWARD,
    DATA,
    DATES,
    FORWARD,
    PAST,
    SHOCKS,
    STATES,
    assert_close,
    backward_system,
    foreseen,
    gaussian,
)

GROUPS = {"spending": ["demand", "policy"]}


def part(dense, weights, shocks, after=-1):
    """What the smoothed values of these shocks, in the periods after one, add to a dense row."""
    chosen = np.isin(SHOCKS, shocks) & (np.arange(len(DATES)) > after)[:, None]
    return dense.mean(weights * np.pad(chosen.ravel(), (3, 2 * len(DATES) + 1)))


def test_history_by_shock():
    table, dense = ssm.shock_decomposition(BACKWARD, DATA, GROUPS), gaussian()
    assert list(table["gap"]) == ["spending", "supply", "initial", "steady_state"]
    for name in STATES:
        weights = dense.of[name][:PAST]
        assert_close(table[name, "spending"], part(dense, weights, GROUPS["spending"]))
        assert_close(table[name, "steady_state"], weights[:, -1])
        assert_close(table[name].sum(axis=1), dense.mean(weights))


@pytest.mark.filterwarnings("ignore:gdp changes by")
def test_history_by_series():
    def split(data):
        return ssm.data_decomposition(BACKWARD, data, judgment=[ssm.Tune("gap", "2021Q1", 1, 0.3)])

    table, dense = split(DATA), gaussian([("gap", 4, 1, 0.3)])
    assert list(table["gap"]) == ["gdp", "yield", "judgment", "steady_state"]
    assert_close(table["gap"].sum(axis=1), dense.mean(dense.of["gap"])[:PAST])
    assert_close(table["gap", "steady_state"], dense.of["gap"][:PAST, -1])
    # With one series on its steady path, that series' part goes and the others stay.
    calm = split(DATA.assign(gdp=0 * DATA["gdp"] + dense.of["gdp"][:PAST, -1]))
    assert_close(calm["gap"], table["gap"].assign(gdp=0))


def test_an_announced_shock_counts_from_its_announcement():
    judgment = [ssm.Tune("e", "2021Q4", 1, anticipated=True)]
    table = ssm.shock_decomposition(FORWARD, AT_REST, periods=8, judgment=judgment)["x"]
    assert_close(table["e"], np.append(np.zeros(4), foreseen([0, 0, 0, 1])[:8]))
    assert_close(table[["u", "initial", "steady_state"]], np.tile([0, 0, 1], (12, 1)))


def test_forecast_errors_for_a_fixed_target():
    options = {"target": 2022, "figure": "q4_over_q4", "given": "annualized", "groups": GROUPS}
    table, dense = ssm.forecast_error_decomposition(BACKWARD, DATA, "gdp", **options), gaussian()
    assert table.index.equals(DATES[3:11])
    weights = dense.of["gdp"][8:12].mean(axis=0)
    assert_close(
        table["spending"], [part(dense, weights, GROUPS["spending"], t) for t in range(3, 11)]
    )


def test_forecast_errors_sum_to_the_outcome_less_the_forecast():
    table, dense = ssm.forecast_error_decomposition(BACKWARD, DATA, "gap", horizon=2), gaussian()
    system = BACKWARD.system()
    states = np.array([dense.mean(dense.of[name])[:PAST] for name in STATES]).T
    forecasts = states[:-2]
    for _ in range(2):
        forecasts = forecasts @ system.transition.T + system.state_intercept
    assert_close(table.sum(axis=1), (states[2:] - forecasts)[:, 1])


def cycle_system(params):
    """A cycle as sharp as one likes, correlated shocks, and a level that cumulates the cycle."""
    cos, sin = params["cos"], params["sin"]
    return ssm.StateSpace(
        transition=jax.numpy.array([[cos, sin, 0], [-sin, cos, 0], [0.5, 0, 1]]),
        shock_loading=np.eye(3),
        shock_cov=np.array([[1, 0.3, 0], [0.3, 0.5, 0], [0, 0, 0.2]]),
        design=np.eye(1, 3),
    )


CYCLE = ssm.Model(cycle_system, {"cos": 0.8, "sin": 0.3})


@settings(max_examples=4)
@given(st.sampled_from([0.999, 0.9]), st.floats(0.3, 0.9))
def test_band_shares_integrate_the_spectrum(radius, angle):
    model = CYCLE.with_params(cos=radius * np.cos(angle), sin=radius * np.sin(angle))
    transition = np.asarray(model.system().transition)
    impact = np.linalg.cholesky(model.system().shock_cov)

    def spectrum(frequency):
        return np.abs(np.linalg.solve(np.eye(3) - transition * np.exp(1j * frequency), impact)) ** 2

    variance, _ = scipy.integrate.quad_vec(spectrum, np.pi / 16, np.pi / 3, epsrel=1e-11)
    table = ssm.variance_decomposition(model, band=(6, 32))
    assert_close(table, variance / variance.sum(axis=1, keepdims=True))


def test_a_unit_root_has_no_unconditional_shares():
    system = CYCLE.system()
    impact = np.linalg.cholesky(system.shock_cov)[:2]
    variance = np.transpose(
        [
            np.diag(scipy.linalg.solve_discrete_lyapunov(system.transition[:2, :2], np.outer(b, b)))
            for b in impact.T
        ]
    )
    for options in {}, {"band": (2, np.inf)}:
        with pytest.warns(UserWarning, match="x2 is infinite"):
            table = ssm.variance_decomposition(CYCLE, **options)
        assert_close(table, variance / variance.sum(axis=1, keepdims=True))
    with pytest.raises(ssm.ModelError, match="x2 is infinite"):
        ssm.variance_decomposition(CYCLE, variables="x2")


def shares_two_ahead(rho):
    system = backward_system({"rho": rho})
    impact = system.shock_loading * np.sqrt(np.diag(system.shock_cov))
    variance = impact**2 + np.asarray(system.transition @ impact) ** 2
    return variance / variance.sum(axis=1, keepdims=True)


def test_a_posterior_gives_bands():
    draws = np.array([0.3, 0.5, 0.9])
    bands = ssm.variance_decomposition(BACKWARD._with_draws({"rho": draws}), horizon=2, level=0.8)
    each = [shares_two_ahead(rho) for rho in draws]
    assert_close(bands.mean, np.mean(each, axis=0))
    assert_close(bands.upper, np.max(each, axis=0))


def test_shares_are_differentiable():
    function = ssm.differentiable(ssm.variance_decomposition, BACKWARD, horizon=2)
    slope = (shares_two_ahead(0.70001) - shares_two_ahead(0.69999)) / 2e-5
    assert_close(jax.jit(jax.jacrev(function))(BACKWARD.params)["rho"], slope, 1e-7)


def test_responses_scaled_to_a_target():
    with pytest.warns(UserWarning, match="after a shock to supply"):
        table = ssm.scaled_responses(BACKWARD, "gap", 2.0, after=3, periods=5, cumulative=True)
    system = BACKWARD.system()
    unit = np.array([np.linalg.matrix_power(system.transition, h)[:, 2] for h in range(5)])
    assert_close(table["policy"], 2 * unit / unit[:4, 1].sum())
    assert_close(table["demand", "gap"].iloc[:4].sum(), 2)


@pytest.mark.parametrize(
    ("groups", "message"),
    [
        ({"a": ["demand"], "b": ["demand"]}, "in two groups"),
        ({"a": ["demnd"]}, "Did you mean 'demand'"),
        ({"supply": ["demand"]}, "Two sources would be called 'supply'"),
        ({"initial": ["demand"]}, "Two sources would be called 'initial'"),
    ],
)
def test_groups_that_would_not_add_up_are_refused(groups, message):
    with pytest.raises(ssm.ModelError, match=message):
        ssm.shock_decomposition(BACKWARD, DATA, groups)


def test_bars_stack_on_either_side_of_zero():
    table = pd.DataFrame({"a": [1, -1], "b": [2, 3], "c": [-1, -2], "steady_state": 9}, DATES[:2])
    (ax,) = ssm.figures.decomposition(table).axes
    bars = [(bar.get_y(), bar.get_height()) for bar in ax.patches]
    assert bars == [(0, 1), (0, -1), (1, 2), (0, 3), (0, -1), (-1, -2)]
    assert list(ax.lines[0].get_ydata()) == [2, 0]


def test_sources_beyond_the_colours_are_merged_not_lost():
    table = pd.DataFrame([np.arange(1, 14) / 91], ["x"]).add_prefix("e")
    figure = ssm.figures.shares(table)
    assert_close(sum(bar.get_width() for bar in figure.axes[0].patches), 1)
    assert figure.legends[0].get_texts()[-1].get_text() == "all other"
