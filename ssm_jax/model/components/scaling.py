"""Put the parameters of every series on one footing, whatever its units."""

from typing import Any

from ssm_jax.data.frequencies import align_frequencies
from ssm_jax.errors import DataError, ModelError
from ssm_jax.model.components.layout import scale_name
from ssm_jax.model.model import Model, as_model


def rescale(model: Any, data: Any) -> Model:
    """The model with each `scale_<series>` at the standard deviation of its first differences.

    Differences are taken at the series' own frequency. Standard deviations, drifts and estimated
    loadings are multiples of these scales, so one prior suits series in any units; the data and
    all results stay in the user's. Only parameter values change, so nothing is compiled again.
    """
    model = as_model(model)
    structure = model._structure
    if structure.parts is None:
        raise ModelError("Only a model from `compose` has scales: this one is in its own units.")
    frame = align_frequencies(
        data, model.observables, structure.frequency, structure.coarser, structure.optional
    )
    scales = {}
    for name, series in frame.items():
        if name in structure.optional and series.isna().all():
            continue
        step = structure.coarser[name].periods if name in structure.coarser else 1
        scales[scale_name(name)] = scale = series.diff(step).std()
        if not scale > 1e-12 * series.abs().max():
            raise DataError(
                f"{name!r} cannot be scaled: it needs at least two changes between neighbouring "
                "periods, and they must not all be equal."
            )
    return model.with_params(scales)
