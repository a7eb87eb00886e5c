import jax
import jax.numpy as jnp
import numpy as np
import pytest

import ssm_jax as ssm


def ar2(params):
    return ssm.StateSpace(
        transition=jnp.array([params["cycle"]["phi"], [1, 0]]),
        shock_loading=[[1], [0]],
        shock_cov=[[params["cycle"]["std"] ** 2]],
        design=[[1, 0]],
        state_intercept=[params["constant"], 0],
    )


MODEL = ssm.Model(ar2, {"cycle": {"phi": np.array([0.5, 0.3]), "std": 1}, "constant": 0.4})


def test_nested_parameters_are_reached_either_way_and_the_model_stays_as_it_was():
    for changed in (MODEL.with_params(cycle={"std": 2}), MODEL.with_params({"cycle.std": 2})):
        assert changed.params["cycle"]["std"] == 2.0
        np.testing.assert_array_equal(changed.params["cycle"]["phi"], [0.5, 0.3])
    MODEL.params["cycle"]["std"] = 3.0
    assert MODEL.params["cycle"]["std"] == 1.0
    with pytest.raises(AttributeError, match="immutable"):
        MODEL.params = {}


def test_the_system_is_differentiable_in_the_whole_pytree():
    gradient = jax.grad(lambda p: MODEL.system(p).shock_cov.sum())(MODEL.params)
    assert gradient["cycle"]["std"] == 2


def test_steady_state_and_default_names():
    assert MODEL.steady_state().to_dict() == pytest.approx({"x0": 2.0, "x1": 2.0})
    assert (MODEL.shocks, MODEL.observables) == (["e0"], ["y0"])


def test_none_removes_a_prior():
    model = MODEL.with_priors(constant=ssm.priors.normal(0, 1), cycle={"std": ssm.priors.flat(0)})
    assert list(model.with_priors(constant=None).priors) == ["cycle.std"]


@pytest.mark.parametrize(
    ("mistake", "message"),
    [
        (lambda: MODEL.with_params(constnat=1), "Did you mean 'constant'"),
        (lambda: MODEL.with_params(cycle={"phi": 0.5}), r"shape \(2,\), not \(\)"),
        (lambda: MODEL.with_params(constant="1"), "must be a number"),
        (lambda: MODEL.with_params(constant=np.nan).system(), "No value for constant"),
        (lambda: MODEL.with_priors(constant=0.5), "must come from ssm.priors"),
        (lambda: MODEL.with_data_rules(optional="z"), "no observable 'z'"),
        (lambda: ssm.Model(ar2, MODEL.params, states=["a"]), "2 states, but 1 are named"),
        (lambda: ssm.Model(ar2, MODEL.params, states=["a", "a"]), "'a' stands twice"),
        (lambda: ssm.Model(lambda p: p, {"a": 1}), "must return a StateSpace"),
    ],
)
def test_mistakes_are_named(mistake, message):
    with pytest.raises(ssm.ModelError, match=message):
        mistake()
