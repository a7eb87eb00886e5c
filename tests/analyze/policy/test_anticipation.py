import numpy as np
import pytest

import ssm_jax as ssm
from tests.analyze.policy.cases import AT_REST, BACKWARD, FORWARD, assert_close, foreseen

NEWS = ssm.add_news(FORWARD, "e", 3)
EXPECTING = ssm.add_expectations(NEWS, "x", 3, observed=True)


def test_news_is_a_foreseen_shock():
    responses = ssm.impulse_responses(EXPECTING, 8, size="unit")
    for h in 1, 2, 3:
        path = foreseen(np.eye(4)[h])
        assert_close(responses[f"e_news_{h}", "x"], path[:8])
        assert_close(responses[f"e_news_{h}", "x_ahead_2"], path[2:10])


def test_news_is_backed_out_of_a_market_path():
    market = [1.5, 2.0, 1.2]
    data = AT_REST.assign(**{f"x_ahead_{h + 1}": [np.nan] * 3 + [x] for h, x in enumerate(market)})
    model = EXPECTING.with_params({f"std_e_news_{h}": 0.2 for h in (1, 2, 3)})
    assert_close(ssm.forecast(model, data, 3).mean["x"], market)


def test_news_with_no_variance_can_still_meet_a_tune():
    market, news = [1.5, 2.0, 1.2], EXPECTING.shocks[2:]
    tunes = [ssm.Tune(f"x_ahead_{h + 1}", "2021Q1", x, shocks=news) for h, x in enumerate(market)]
    result = ssm.forecast(EXPECTING, AT_REST, 4, judgment=tunes)
    assert_close(result.mean["x"].iloc[1:], market)
    assert_close(result.mean["x"] - 1, foreseen([0, *result.shocks[news].iloc[0]])[:4])
    assert np.isinf(result.shock_sizes[news].iloc[0]).all()


def test_news_can_itself_be_announced():
    tune = ssm.Tune("e_news_2", "2021Q3", 1, anticipated=True)
    result, path = ssm.forecast(EXPECTING, AT_REST, 6, judgment=[tune]), foreseen(np.eye(5)[4])
    assert_close(result.mean["x"] - 1, path[:6])
    assert_close(result.mean["x_ahead_3"] - 1, path[3:9])


def test_without_foresight_news_only_delays_a_shock():
    responses = ssm.impulse_responses(ssm.add_news(BACKWARD, "demand", 2, std=0.8), 6)
    assert_close(responses["demand_news_2"], responses["demand"].shift(2, fill_value=0))


def test_names_are_not_taken_twice():
    with pytest.raises(ssm.ModelError, match="already has e_due_1, e_news_1"):
        ssm.add_news(NEWS, "e", 1)
