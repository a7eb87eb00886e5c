"""What a result was estimated from, and a fingerprint by which to know it again."""

import hashlib
import json
from dataclasses import dataclass, fields
from functools import cached_property
from typing import Any

import jax.numpy as jnp
import numpy as np
import pandas as pd

from ssm_jax.analyze.binding import series_read
from ssm_jax.analyze.judgment import Judgment
from ssm_jax.analyze.judgment.statements import statements
from ssm_jax.data import align
from ssm_jax.errors import DataError, ModelError
from ssm_jax.estimate.target import Target, started, target_of
from ssm_jax.model.model import Model, as_model, evaluate
from ssm_jax.model.parameters import flatten
from ssm_jax.model.priors.summary import describe

Fingerprint = dict[str, Any]  # plain JSON; a part of the stored format


@dataclass(frozen=True, eq=False)
class Source:
    """A result that was loaded has the model and the data only if they were passed to `load`."""

    known_model: Model | None
    data: pd.DataFrame | None
    judgment: Judgment | None
    stored: Fingerprint | None = None

    @property
    def model(self) -> Model:
        if self.known_model is None:
            raise ModelError("A file holds no model: load it with `ssm.load(path, model=model)`.")
        return self.known_model

    def complete(self) -> "Source":
        """Itself, if it has all that the posterior density needs."""
        if self.known_model is None or self.data is None:
            raise DataError("A file holds no model or data: use `ssm.load(path, model, data)`.")
        if self.judgment is None and self.fingerprint["judgment"]:
            raise DataError("This estimate used judgment: pass that to `ssm.load` too.")
        return self

    @cached_property
    def target(self) -> Target:
        return target_of(self.complete().model, self.data, self.judgment or ())

    @cached_property
    def fingerprint(self) -> Fingerprint:
        if self.stored is not None:
            return self.stored
        return {
            "model": _model_print(self.model),
            "data": _data_print(self.data),
            "judgment": _judgment_print(self.judgment or ()),
        }


def source_of(model: Any, data: Any, judgment: Judgment) -> Source:
    """The source of a new estimate, with the model at its starting values."""
    model = as_model(model)
    if refusals := (*model._structure.refusals, *model._structure.estimation_refusals):
        raise ModelError(" ".join(refusals))
    model = started(model)
    return Source(model, series_read(model, data).copy(), statements(judgment))


def sample_behind(result: Any, data: Any, judgment: Judgment) -> tuple[Any, Judgment]:
    """The data and judgment given; in their absence, those behind a fit or a posterior."""
    if not isinstance(source := getattr(result, "_source", None), Source):
        return data, judgment
    if data is None and source.data is not None and not judgment:
        source.complete()
    return source.data if data is None else data, judgment or source.judgment or ()


def recognised(
    stored: Fingerprint, where: str, model: Any, data: Any, judgment: Judgment | None
) -> Source:
    """The source of a stored result, once all that is given is known to match its fingerprint."""
    if model is not None:
        model = as_model(model)
        if change := _model_change(stored["model"], model):
            raise ModelError(f"{where} was estimated with another model: {change}.")
        model = model.with_params(stored["model"]["probed_at"])
    if data is not None:
        if model is None:
            data = align(data, list(stored["data"]["series"]), optional=stored["data"]["empty"])
        else:
            data = series_read(model, data).copy()
        if change := _data_change(stored["data"], _data_print(data)):
            raise DataError(f"{where} was estimated on other data: {change}.")
    if judgment is not None:
        judgment = statements(judgment)
        if _judgment_print(judgment) != stored["judgment"]:
            raise DataError(f"{where} was estimated with other judgment.")
    return Source(model, data, judgment, stored)


def _model_print(model: Model) -> Fingerprint:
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


def _model_change(stored: Fingerprint, model: Model) -> str | None:
    if differing := set(stored["priors"]) ^ set(model.priors):
        return f"only one of the two estimates {', '.join(sorted(differing))}"
    values = flatten(model.params)
    for name, value in stored["probed_at"].items():
        if np.shape(value) != np.shape(values[name]):
            return f"{name} had shape {np.shape(value)}"
    found = _model_print(model.with_params(stored["probed_at"]))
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


def _data_print(frame: pd.DataFrame) -> Fingerprint:
    return {
        "span": [str(frame.index[0]), str(frame.index[-1])],
        "series": {name: _digest(series.to_numpy()) for name, series in frame.items()},
        "empty": [name for name, series in frame.items() if series.isna().all()],
    }


def _digest(values: np.ndarray) -> str:
    """A hash of the first ten digits, which survive a CSV file or another machine's logarithm."""
    return _hash(" ".join(f"{x + 0.0:.9e}" for x in values))


def _data_change(stored: Fingerprint, found: Fingerprint) -> str | None:
    if found["span"] != stored["span"]:
        return "they ran from {} to {}, not {} to {}".format(*stored["span"], *found["span"])
    changed = [
        name for name, digest in stored["series"].items() if found["series"].get(name) != digest
    ]
    return f"the values of {', '.join(changed)} differ" if changed else None


def _judgment_print(judgment: Judgment) -> list[str]:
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
