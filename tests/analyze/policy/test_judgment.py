import datetime

import jax
import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import ssm_jax as ssm
from ssm_jax import ScaleShock, TieShocks, Tune
from ssm_jax.analyze.binding import bind
from ssm_jax.analyze.calendar import rows_of
from tests.analyze.policy.cases import (
    AHEAD,
    AT_REST,
    BACKWARD,
    DATA,
    DATES,
    FORWARD,
    PAST,
    assert_close,
    assert_forecast_is,
    foreseen,
    gaussian,
)

numbers = st.floats(-5, 5)
stds = st.just(0.0) | st.floats(0.01, 3)
past, future = st.integers(0, PAST - 1), st.integers(PAST, PAST + AHEAD - 1)


def forecast(*judgment):
    return ssm.forecast(BACKWARD, DATA, AHEAD, judgment=judgment)


def three_tunes(value=1.0, std=0.0):
    return (
        Tune("gap", "2020Q3", value, std),
        Tune("policy", "2024Q1", 1),
        Tune("yield", "2024Q2", 3),
    )


@settings(max_examples=15)
@given(
    st.tuples(st.just("gap"), past | future, numbers, stds),
    st.tuples(st.just("policy"), past | future, numbers, stds),
    st.tuples(st.just("yield"), future, numbers, stds),
)
def test_tunes_are_gaussian_conditioning(variable, shock, observable):
    readings = variable, shock, observable
    result = forecast(*(Tune(name, DATES[row], value, std) for name, row, value, std in readings))
    assert_forecast_is(result, gaussian(readings))


def test_a_new_value_does_not_recompile():
    forecast(*three_tunes())
    compiled = []

    def listen(event, *_, **__):
        compiled.append(event)

    jax.monitoring.register_event_duration_secs_listener(listen)
    try:
        changed = forecast(*three_tunes(value=2, std=0.5))
        assert not compiled
        jax.jit(lambda x: x + 1)(1.0)
        assert compiled
    finally:
        jax.monitoring.unregister_event_duration_listener(listen)
    assert changed.history.loc["2020Q3", "gap"] != forecast(*three_tunes()).history.iloc[2, 1]


def test_scales_ties_and_a_tune_after_the_sample_reach_smoother_and_likelihood():
    judgment = [
        ScaleShock("demand", "2020Q2:2020Q4", [5, 3, 0.5]),
        TieShocks("policy", ["2021Q1", "2024Q1"], -2, to="supply"),
        Tune("trend", "2024Q1:2024Q2", [3, 4], std=[0, 0.2]),
        Tune("trend", "2024Q2", 3.5, std=0.1),
    ]
    mixing = np.tile(np.eye(3), (len(DATES), 1, 1))
    mixing[1:4, 1, 1], mixing[[4, 16], 2] = [5, 3, 0.5], [-2, 0, 0]
    readings = [("trend", 16, 3, 0), ("trend", 17, 4, 0.2), ("trend", 17, 3.5, 0.1)]
    dense, smoothed = (
        gaussian(readings, mixing=mixing),
        ssm.smooth(BACKWARD, DATA, judgment=judgment),
    )
    assert smoothed.mean.index.equals(DATA.index)
    assert_close(smoothed.mean["gap"], dense.mean(dense.of["gap"])[:PAST])
    assert_close(smoothed.shocks["policy"], dense.mean(dense.of["policy"])[:PAST])
    assert_close(smoothed.log_likelihood, dense.log_likelihood)
    log_posterior = ssm.log_posterior(BACKWARD, DATA, judgment=judgment)
    assert_close(log_posterior(BACKWARD.params), dense.log_likelihood)


def test_a_scale_after_the_sample_leaves_the_system_as_it_is():
    late = bind(BACKWARD, DATA, [ScaleShock("demand", "2030Q1", 9)])
    assert jax.tree.structure(late) == jax.tree.structure(bind(BACKWARD, DATA))


def test_chosen_shocks_alone_meet_a_path_at_least_cost():
    chosen, target = ["demand", "policy"], np.array([4.0, 3.0])
    result = forecast(Tune("rate", "2023Q3:2023Q4", target, shocks=chosen))
    dense = gaussian()
    # Columns 3 + 3 t + k of a dense row are the weights on shock k in period t.
    free, sizes = 3 + 3 * PAST + np.array([1, 2, 4, 5]), np.array([0.8, 0.5, 0.8, 0.5])
    path = dense.of["rate"][PAST : PAST + 2]
    gain = sizes[:, None] * np.linalg.pinv(path[:, free] * sizes)
    moves = gain @ (np.outer(target, np.eye(path.shape[1])[-1]) - path)
    dense.of = {name: row + row[:, free] @ moves for name, row in dense.of.items()}
    assert_forecast_is(result, dense)
    assert_close(result.shock_sizes[chosen], result.shocks[chosen] / [0.8, 0.5])

    apart = [Tune("rate", DATES[PAST + i], target[i], shocks=chosen) for i in range(2)]
    assert_close(forecast(*apart).mean, result.mean)


def test_in_the_past_a_chosen_shock_is_as_if_of_infinite_variance():
    result = forecast(Tune("trend", "2021Q1:2021Q2", [6, 5], shocks="supply"))
    mixing = np.tile(np.eye(3), (len(DATES), 1, 1))
    mixing[4:6, 0, 0] = 1e4
    dense = gaussian([("trend", 4, 6, 0), ("trend", 5, 5, 0)], mixing=mixing)
    # The dense prior is wide, not flat, so it comes within about 1e-6 of the limit.
    assert_close(result.history["trend"], dense.mean(dense.of["trend"])[:PAST], 1e-5)


@pytest.mark.parametrize("units", [1e-6, 1e6])
def test_conditions_do_not_depend_on_units(units):
    def rescaled(params):
        system = BACKWARD.system(params)
        return system.replace(
            shock_loading=units * system.shock_loading,
            state_intercept=units * system.state_intercept,
            design=system.design / units,
            initial=ssm.Initial(units * system.initial.mean, units**2 * system.initial.cov),
        )

    def tunes(size):
        return [Tune("rate", "2023Q3:2023Q4", [4 * size, 3 * size], shocks=["demand", "policy"])]

    model = ssm.Model(rescaled, BACKWARD.params, BACKWARD.states, BACKWARD.shocks, list(DATA))
    result, expected = ssm.forecast(model, DATA, AHEAD, judgment=tunes(units)), forecast(*tunes(1))
    assert_close(result.mean["gap"] / units, expected.mean["gap"])
    assert_close(result.std["gap"] / units, expected.std["gap"])


def test_an_announced_path_is_differentiable_through_the_solver():
    tune = Tune("x", "2021Q2:2021Q4", [2, 3, 1.5], shocks="e", anticipated=True)
    function = ssm.differentiable(ssm.forecast, FORWARD, AT_REST, 8, judgment=[tune])
    slope = jax.jit(jax.grad(lambda params: function(params)[0, 0]))(FORWARD.params)
    # The first period's equation, x = 0.2 + lead*2 + lag*1 + z, holds with no shock of its own.
    up, down = (
        ssm.forecast(FORWARD.with_params(lead=lead), AT_REST, 8, judgment=[tune]).mean.iloc[0, 0]
        for lead in (0.50001, 0.49999)
    )
    assert_close((up + down) / 2, 0.2 + 0.5 * 2 + 0.3, 1e-7)
    assert_close(slope["lead"], (up - down) / 2e-5, 1e-6)


def test_a_condition_that_chosen_shocks_meet_says_nothing_about_parameters():
    judgment = [Tune("rate", "2023Q3:2023Q4", [9, -9], shocks="policy")]
    log_posterior = ssm.log_posterior(BACKWARD, DATA, judgment=judgment)
    for rho in 0.2, 0.7:
        expected = gaussian(rho=rho).log_likelihood - np.log(2 * np.pi)
        assert_close(log_posterior({"rho": rho}), expected)


def test_a_first_shock_that_moves_nothing_is_not_tuned():
    start = ssm.Initial(np.zeros(3), np.eye(3), period=1)
    model = ssm.Model(lambda _: BACKWARD.system().replace(initial=start), {})
    with pytest.raises(ssm.DataError, match="e0 in 0 would move nothing"):
        ssm.smooth(model, DATA.to_numpy(), judgment=[Tune("e0", 0, 1)])


def test_an_announced_path_is_that_of_perfect_foresight():
    tune = Tune("x", "2021Q2:2021Q4", [2, 3, 1.5], shocks="e", anticipated=True)
    result = ssm.forecast(FORWARD, AT_REST, 8, judgment=[tune])
    assert_close(result.mean["x"].iloc[1:4], [2, 3, 1.5])
    assert_close(result.mean["x"] - 1, foreseen(result.shocks["e"].to_numpy())[:8])
    assert_close(result.shocks["u"], 0)
    assert_close(result.history["x"], 1)


def test_an_announced_shock_acts_before_it_strikes():
    result = ssm.forecast(FORWARD, AT_REST, 8, judgment=[Tune("e", "2021Q4", 1, anticipated=True)])
    assert_close(result.mean["x"] - 1, foreseen([0, 0, 0, 1])[:8])


def test_a_tune_may_repeat_a_datum_but_not_contradict_it():
    datum = DATA.loc["2020Q2", "gdp"]

    def parts(gap):
        return Tune("trend", "2020Q2", 2), Tune("gap", "2020Q2", gap)

    assert_forecast_is(forecast(*parts(datum - 3)), gaussian([("trend", 1, 2, 0)]))
    names = "tune of trend in 2020Q2, the tune of gap in 2020Q2 and the datum of gdp in 2020Q2"
    with pytest.raises(ssm.DataError, match=names):
        forecast(*parts(datum))


def test_conditions_out_of_reach_are_named():
    with pytest.raises(ssm.DataError, match=r"tune of trend in 2023Q3.*\(policy\) have no effect"):
        forecast(Tune("trend", "2023Q3:2023Q4", 1, shocks="policy"))
    with pytest.raises(ssm.DataError, match=r"2023Q3 and the tune of rate in 2023Q4.*one by one"):
        forecast(Tune("rate", "2023Q3:2023Q4", 1, shocks="policy", shock_periods="2023Q3"))


@pytest.mark.parametrize(
    ("statement", "message"),
    [
        (lambda: Tune("gapp", "2021Q1", 1), "Did you mean 'gap'"),
        (lambda: Tune("gap", "2019Q4", 1), "tune of gap: 2019Q4 lies before the data"),
        (lambda: Tune("gap", 2021, 1), "annual, but the data are quarterly"),
        (lambda: Tune("gap", "2021-03", 1), "monthly, but the data are quarterly"),
        (lambda: Tune("gap", "2299Q1", 1), "more than 1000 periods after"),
        (lambda: Tune("gap", "soon", 1), "'soon' is not a date"),
        (lambda: Tune("gap", "2021Q3:2021Q1", 1), "ends before it starts"),
        (lambda: Tune("gap", ["2021Q1", "2021Q1"], 1), "listed twice"),
        (lambda: Tune("gap", "2021Q1:2021Q3", [1, 2]), "2 numbers for 3 period"),
        (lambda: Tune("gap", "2021Q1", np.nan), "must be a finite number"),
        (lambda: Tune("gap", "2021Q1", "6.2"), "must be a finite number"),
        (lambda: Tune("gap", "2021Q1", 1, std=-1), "cannot be negative"),
        (lambda: Tune("gap", "2024Q1", 1, anticipated=True), "Name the shocks"),
        (lambda: Tune("policy", "2021Q1", 1, anticipated=True), "announced as late as 2023Q3"),
        (lambda: ScaleShock("gap", "2021Q1", 2), "no shock 'gap'"),
        (lambda: TieShocks("policy", "2021Q1", 1, to="policy"), "both follow and lead"),
        (lambda: ("gap", "2021Q1", 1), "Judgment is a list of Tune"),
    ],
)
def test_bad_judgment_is_refused(statement, message):
    with pytest.raises(ValueError, match=message):
        forecast(statement())


@pytest.mark.parametrize(
    ("periods", "index", "expected"),
    [
        ("2020Q3", DATES, [2]),
        ("2020:Q3", DATES, [2]),
        (pd.Period("2020Q3"), DATES, [2]),
        (datetime.date(2020, 9, 30), DATES, [2]),
        (pd.Timestamp("2020-07-01"), DATES, [2]),
        ("2020Q3 to 2021Q1", DATES, [2, 3, 4]),
        (["2020Q1", "2020Q3..2020Q4"], DATES, [0, 2, 3]),
        (DATES[2:4], DATES, [2, 3]),
        (range(1981, 1983), pd.period_range("1980", periods=2, freq="Y"), [1, 2]),
        ("1981:1982", pd.period_range("1980", periods=2, freq="Y"), [1, 2]),
        ("2020-02:2020-03", pd.period_range("2020-01", periods=2, freq="M"), [1, 2]),
        ("2020Q2", pd.period_range("2020Q1", periods=2, freq="Q-MAR"), [1]),
        ("3:4", pd.RangeIndex(1, 3), [2, 3]),
    ],
)
def test_periods_as_people_write_them(periods, index, expected):
    assert rows_of(Tune("x", periods, 0).period, index) == expected


def test_statements_are_plain_data():
    typed, computed = Tune("x", ["2020Q1"], [1]), Tune("x", ("2020Q1",), np.ones(1), np.float32(0))
    assert (typed, hash(typed), repr(typed)) == (computed, hash(computed), repr(computed))
