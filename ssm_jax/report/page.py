"""One self-contained HTML page, for any model."""

import base64
import io
import os
import re
from collections.abc import Mapping, Sequence
from importlib import metadata, resources
from typing import TYPE_CHECKING, Any, NamedTuple

import jinja2
import numpy as np
import pandas as pd

from ssm_jax.analyze.binding import observations
from ssm_jax.analyze.judgment import Judgment
from ssm_jax.analyze.judgment.statements import statements
from ssm_jax.analyze.smoothing import Smoothed, smooth
from ssm_jax.data.writing import atomic
from ssm_jax.errors import ModelError, did_you_mean
from ssm_jax.estimate import Fit, Posterior
from ssm_jax.model.model import as_model
from ssm_jax.model.overview import titled
from ssm_jax.report.parameters import parameter_table
from ssm_jax.report.sections import sections

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_SHOWN_BY_DEFAULT = 6


class Contents(NamedTuple):
    """What a report is about; `write_report` explains each."""

    variables: Sequence[str] | None = None
    groups: Mapping[str, Sequence[str]] | None = None
    title: str | None = None
    notes: Sequence[str] = ()


def write_report(
    path: str | os.PathLike[str],
    model: Any,
    data: Any = None,
    *,
    judgment: Judgment = (),
    variables: Sequence[str] | None = None,
    groups: Mapping[str, Sequence[str]] | None = None,
    title: str | None = None,
    notes: Sequence[str] = (),
    figures: "Mapping[str, Figure] | None" = None,
) -> None:
    """Write a report on a model, fit or posterior: one HTML file that needs no network.

    `variables` are the headline ones, by default the first six that are not observed; the first is
    decomposed by shock, or by these `groups` of shocks. `figures`, by title, take the place of
    their charts.
    """
    smoothed = smooth(model, data, judgment=judgment)
    contents = Contents(variables, groups, title, notes)
    page = render(model, data, judgment, smoothed, contents, figures)
    with atomic(path) as temporary:
        temporary.write_text(page, encoding="utf-8")


def render(
    result: Any,
    data: Any,
    judgment: Judgment,
    smoothed: Smoothed,
    contents: Contents,
    figures: "Mapping[str, Figure] | None" = None,
    command: str | None = None,
) -> str:
    """The page as text."""
    model = as_model(result)
    frame, describe = observations(model, data), model.descriptions
    names = _headline_variables(contents.variables, smoothed, model.observables)
    titles = {name: titled(name, describe) for name in names}
    if figures is None:
        figures = {titles[name]: smoothed.plot(name, titles={name: ""}) for name in names}
    environment = jinja2.Environment(autoescape=True, undefined=jinja2.StrictUndefined)
    environment.filters |= {"cell": _cell, "image": _image}
    template = (resources.files(__package__) / "page.html").read_text(encoding="utf-8")
    return environment.from_string(template).render(
        title=contents.title or model.name,
        span=(frame.index[0], frame.index[-1]),
        headline={titles[name]: _latest(smoothed, name) for name in names},
        warnings=getattr(result, "warnings", ()),
        notes=contents.notes,
        with_parameter_uncertainty=model._draws is not None,
        figures=figures,
        sections=sections(model, data, judgment, titles, contents.groups),
        method=_method(result),
        parameters=parameter_table(result).drop(
            columns=["prior_mean", "prior_std"], errors="ignore"
        ),
        log_likelihood=smoothed.log_likelihood,
        judgment=statements(judgment),
        coverage=_coverage(frame, describe),
        versions={name: metadata.version(name) for name in ("ssm-jax", "jax", "numpyro", "pandas")},
        command=command,
    )


def _headline_variables(
    chosen: Sequence[str] | None, smoothed: Smoothed, observables: Sequence[str]
) -> list[str]:
    if chosen is None or not len(chosen):
        # Something that the data give exactly, or never pin down, makes a poor headline.
        share = (smoothed.std / smoothed.mean.std()).median()
        latent = [
            name for name in share.index if name not in observables and 1e-5 < share[name] < np.inf
        ]
        return (latent or list(smoothed.mean))[:_SHOWN_BY_DEFAULT]
    for name in (names := [chosen] if isinstance(chosen, str) else list(chosen)):
        if name not in smoothed.mean:
            raise ModelError(f"There is no variable {name!r}.{did_you_mean(name, smoothed.mean)}")
    return names


def _latest(smoothed: Smoothed, name: str) -> tuple[str, str]:
    """The last estimate and its margin, to as many decimals as the margin warrants."""
    value, margin = smoothed.mean[name].iloc[-1], 2 * smoothed.std[name].iloc[-1]
    if not 1e-5 * abs(value) < margin < np.inf:
        return _cell(value), _cell(margin if np.isinf(margin) else 0)
    decimals = max(0, 1 - int(np.floor(np.log10(margin))))
    return f"{value:,.{decimals}f}".replace("-", "−"), f"{margin:,.{decimals}f}"


def _method(result: Any) -> str:
    if isinstance(result, Posterior):
        chains, draws = next(iter(result.draws.values())).shape[:2]
        return f"Posterior means and standard deviations, from {chains} chains of {draws} draws."
    if isinstance(result, Fit):
        state = "converged" if result.converged else "did NOT converge"
        return (
            f"Posterior mode, with standard errors from the Hessian. The search {state}; the log "
            f"posterior is {result.log_posterior:.2f}."
        )
    return "The values as given: nothing was estimated."


def _coverage(frame: pd.DataFrame, descriptions: Mapping[str, str]) -> pd.DataFrame:
    rows = {
        titled(str(name), descriptions): {
            "first": str(series.first_valid_index() if series.count() else "none"),
            "last": str(series.last_valid_index() if series.count() else "none"),
            "values": str(series.count()),
        }
        for name, series in frame.items()
    }
    return pd.DataFrame.from_dict(rows, orient="index").rename_axis("series")


def _cell(value: Any) -> str:
    if isinstance(value, str):
        # A prior's settings are exact in parameters.csv; here they are only to be read.
        return re.sub(r"(?<==)-?\d+\.\d{5,}", lambda number: f"{float(number[0]):.4g}", value)
    if isinstance(value, pd.Period):
        return str(value)
    if pd.isna(value) or np.isinf(value):
        return "" if pd.isna(value) else "∞"
    return (f"{value:,.0f}" if abs(value) >= 1e4 else f"{value:.4g}").replace("-", "−")


def _image(figure: "Figure") -> str:
    """As an image, in which a user's words can do nothing but be read."""
    svg = io.BytesIO()
    figure.savefig(svg, format="svg", metadata={"Date": None})
    return "data:image/svg+xml;base64," + base64.b64encode(svg.getvalue()).decode()
