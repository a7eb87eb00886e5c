"""Priors as economists state them. Any numpyro distribution serves as a prior too.

State a prior by `mean` and `std`, or by its family's own parameters. Moments are those of the
parameter itself, shift included. `lower` and `upper` limit the support and leave the density
inside unchanged, as in Dynare; only `truncated_normal` and `uniform` renormalise.
"""

from jaxtyping import ArrayLike

from ssm_jax.model.priors.checks import checked
from ssm_jax.model.priors.prior import Prior

__all__ = [
    "Prior",
    "beta",
    "flat",
    "gamma",
    "inverse_gamma_std",
    "inverse_gamma_variance",
    "normal",
    "truncated_normal",
    "uniform",
]

_Given = ArrayLike | list[float] | None


def normal(mean: _Given, std: _Given, *, lower: _Given = None, upper: _Given = None) -> Prior:
    """A normal density; with bounds, a normal penalty that applies inside them."""
    return checked("normal", lower, upper, mean=mean, std=std)


def truncated_normal(
    *,
    mean: _Given = None,
    std: _Given = None,
    loc: _Given = None,
    scale: _Given = None,
    lower: _Given = None,
    upper: _Given = None,
) -> Prior:
    """A normal cut to its bounds and renormalised.

    `mean` and `std` are the moments after the cut, `loc` and `scale` those before it.
    """
    return checked("truncated_normal", lower, upper, mean=mean, std=std, loc=loc, scale=scale)


def beta(
    mean: _Given = None,
    std: _Given = None,
    *,
    a: _Given = None,
    b: _Given = None,
    shift: _Given = None,
    width: _Given = None,
    lower: _Given = None,
    upper: _Given = None,
) -> Prior:
    """A beta distribution from `shift` (0) to `shift + width` (1)."""
    return checked("beta", lower, upper, mean=mean, std=std, a=a, b=b, shift=shift, width=width)


def gamma(
    mean: _Given = None,
    std: _Given = None,
    *,
    shape: _Given = None,
    scale: _Given = None,
    shift: _Given = None,
    lower: _Given = None,
    upper: _Given = None,
) -> Prior:
    """A gamma distribution that starts at `shift` (0)."""
    return checked("gamma", lower, upper, mean=mean, std=std, shape=shape, scale=scale, shift=shift)


def inverse_gamma_std(
    mean: _Given = None,
    std: _Given = None,
    *,
    s: _Given = None,
    nu: _Given = None,
    shift: _Given = None,
    lower: _Given = None,
    upper: _Given = None,
) -> Prior:
    """For a standard deviation x, such that s / x² is chi-squared with `nu` degrees of freedom.

    This is Dynare's `inv_gamma_pdf`, the inverse gamma of type 1. `std` may be infinite.
    """
    return checked("inverse_gamma_std", lower, upper, mean=mean, std=std, s=s, nu=nu, shift=shift)


def inverse_gamma_variance(
    mean: _Given = None,
    std: _Given = None,
    *,
    shape: _Given = None,
    scale: _Given = None,
    shift: _Given = None,
    lower: _Given = None,
    upper: _Given = None,
) -> Prior:
    """For a variance x, such that `scale` / x has a gamma distribution with this `shape`.

    This is the textbook inverse gamma, Dynare's `inv_gamma2_pdf`. `std` may be infinite.
    """
    stated = {"mean": mean, "std": std, "shape": shape, "scale": scale, "shift": shift}
    return checked("inverse_gamma_variance", lower, upper, **stated)


def uniform(
    lower: _Given = None, upper: _Given = None, *, mean: _Given = None, std: _Given = None
) -> Prior:
    """A uniform distribution between two bounds, or with these moments."""
    return checked("uniform", lower, upper, mean=mean, std=std)


def flat(lower: _Given = None, upper: _Given = None) -> Prior:
    """Log density zero inside the bounds, so that the mode is the maximum of the likelihood."""
    return checked("flat", lower, upper)
