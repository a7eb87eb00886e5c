from importlib import resources

import numpy as np
import pytest

import ssm_jax as ssm
from ssm_jax.models import mv_filter

pytestmark = pytest.mark.slow


def test_all_48_sensitivities_match_complete_reestimations():
    model, data = mv_filter.model(), mv_filter.sample(mv_filter.data())
    fit = ssm.fit_map(model, data)
    table = ssm.prior_sensitivity(fit, scaled=True)
    assert table.shape == (24, 48)

    def mode(name, key, move):
        prior = model.priors[name]
        stated = prior.hyperparameters
        stated = stated | {key: stated[key] + move * stated["std"]}
        moved = ssm.priors.normal(**stated, lower=prior.lower, upper=prior.upper)
        return ssm.fit_map(fit.model.with_priors({name: moved}), data).table["mode"]

    misses = []
    for column in table:
        expected = (mode(*column, 2e-3) - mode(*column, -2e-3)) / 4e-3
        miss = (table[column] - expected) / fit.table.std_error
        misses.append(np.abs(miss).max() / np.abs(expected / fit.table.std_error).max())
    print(f"Largest relative error of a column: {max(misses):.1e}")
    assert max(misses) < 1e-3


def test_a_planted_pair_is_named():
    text = (resources.files(mv_filter) / "mv_filter.model").read_text()
    text = text.replace("beta*Y", "beta*twin*Y").replace("!parameters", "!parameters twin")
    model = mv_filter.model()
    planted = ssm.parse_model(text, dialect="iris").with_params(model.params, twin=1.3)
    planted = planted.with_priors(model.priors, twin=ssm.priors.normal(1, 1))
    found = ssm.identification(planted, mv_filter.sample(mv_filter.data()))
    assert found.unidentified == (("beta", "twin"),)
    assert list(found.ranks["rank"]) == [24, 24]
