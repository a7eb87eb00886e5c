"""Fingerprints by which to know a model, data and judgment again, on any machine."""

import hashlib
import json
from dataclasses import fields
from typing import Any

import jax.numpy as jnp
import numpy as np
import pandas as pd

from ssm_jax.analyze.judgment import Judgment
from ssm_jax.model.model import Model, evaluate
from ssm_jax.model.parameters import flatten
from ssm_jax.model.priors.summary import describe

Fingerprint = dict[str, Any]  # plain JSON; a part of the stored format


def model_print(model: Model) -> Fingerprint:
    structure = model._structure
    values = {name: np.asarray(value).tolist() for name, value in flatten(model.params).items()}
    return {
        "states": model.states,
        "shocks": model.shocks,
        "observables": model.observables,
        "options": [structure.presample, structure.prefilter, sorted(structure.log_variables)],
        "priors": {name: describe(prior) for name, prior in model.priors.items()},
        "fixed": {name: value for name, value in values.items() if name not in model.priors},
        "probed_at": {name: values[name] for name in model.priors},
        "probe": _probe(model),
        "system_priors": {name: describe(x.prior) for name, x in model.system_priors.items()},
    }


def _probe(model: Model) -> dict[str, list[float]]:
    """Weighted sums of each system matrix, at the model's values and just off them.

    A function has no portable hash, and its values differ in the last digits between machines.
    Moving off the values shows the terms that a parameter of exactly zero or one would hide.
    """
    values = flatten(model.params)
    nearby = {
        name: values[name] + 1e-3 * (np.abs(values[name]) + 0.1) * (2 + np.sin(rank))
        for rank, name in enumerate(sorted(model.priors))
    }
    probe: dict[str, list[float]] = {}
    for params in (model.params, model.with_params(nearby).params):
        matrices = flatten(evaluate(model._structure, params))
        if (offset := model._structure.obs_offset) is not None:
            exogenous = 1 + np.sin(np.arange(3 * len(model._structure.exogenous))).reshape(3, -1)
            matrices["obs_offset"] = offset(params, jnp.arange(1.0, 4), jnp.asarray(exogenous))
        for name, (function, _) in model.system_priors.items():
            matrices[f"system prior {name}"] = function(model.with_params(flatten(params)))
        for name, matrix in matrices.items():
            entries = np.nan_to_num(np.ravel(matrix), nan=0, posinf=0, neginf=0)
            weights = 2 + np.sin(np.arange(entries.size))
            probe.setdefault(name, []).extend([weights @ entries, weights @ np.abs(entries)])
    return probe


def model_change(stored: Fingerprint, model: Model) -> str | None:
    if differing := set(stored["priors"]) ^ set(model.priors):
        return f"only one of the two estimates {', '.join(sorted(differing))}"
    values = flatten(model.params)
    for name, value in stored["probed_at"].items():
        if np.shape(value) != np.shape(values[name]):
            return f"{name} had shape {np.shape(value)}"
    found = model_print(model.with_params(stored["probed_at"]))
    for part in ("states", "shocks", "observables", "options"):
        if found[part] != stored[part]:
            return f"its {part} differ"
    for name, prior in stored["priors"].items():
        if found["priors"][name] != prior:
            return f"the prior of {name} was {prior}, not {found['priors'][name]}"
    if (before := stored.get("system_priors", {})) != found["system_priors"]:
        return f"its system priors were {before or 'none'}, not {found['system_priors'] or 'none'}"
    for name, value in stored["fixed"].items():
        now = found["fixed"].get(name, value)
        if np.shape(now) != np.shape(value) or not np.allclose(now, value, 1e-12, 0, True):
            return f"{name} was {value}, not {now}"
    for name in sorted(stored["probe"].keys() | found["probe"].keys()):
        then, now = (np.array(side["probe"].get(name, [0.0] * 4)) for side in (stored, found))
        # The absolute term allows for a solver's rounding in a matrix that is truly zero.
        if np.any(np.abs(then - now) > 1e-8 * np.repeat(then[1::2], 2) + 1e-13):
            return f"its equations give another {name}"
    return None


def data_print(frame: pd.DataFrame) -> Fingerprint:
    return {
        "span": [str(frame.index[0]), str(frame.index[-1])],
        "series": {name: series_digest(series.to_numpy()) for name, series in frame.items()},
        "empty": [name for name, series in frame.items() if series.isna().all()],
    }


def series_digest(values: np.ndarray) -> str:
    """A hash of the first ten digits, which survive a CSV file or another machine's logarithm."""
    return _hash(" ".join(f"{x + 0.0:.9e}" for x in values))


def data_change(stored: Fingerprint, found: Fingerprint) -> str | None:
    if found["span"] != stored["span"]:
        return "they ran from {} to {}, not {} to {}".format(*stored["span"], *found["span"])
    changed = [
        name for name, digest in stored["series"].items() if found["series"].get(name) != digest
    ]
    return f"the values of {', '.join(changed)} differ" if changed else None


def judgment_print(judgment: Judgment) -> list[str]:
    """A hash of each statement. Options left at their default stay out, so more can be added."""
    stated = (
        [type(item).__name__]
        + [
            (f.name, getattr(item, f.name))
            for f in fields(item)
            if getattr(item, f.name) != f.default
        ]
        for item in judgment
    )
    return sorted(_hash(json.dumps(statement, default=str)) for statement in stated)


def _hash(text: str) -> str:
    return hashlib.sha256(text.encode()).hexdigest()[:16]
