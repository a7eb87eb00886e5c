"""The rank of a Jacobian, and the parameters behind any shortfall."""

from typing import NamedTuple

import numpy as np
from jaxtyping import Float
from scipy.sparse.csgraph import connected_components

from ssm_jax.estimate.identifying.subject import Jacobian

# With columns of unit length, differences cannot tell a smaller singular value from zero.
_NULL = 1e-6
# Shorter columns are not stretched to unit length, as that would stretch their rounding error.
_FAINT = 0.03
_INVOLVED = 1e-3


class Rank(NamedTuple):
    """`condition` is that of the identified directions, with each column scaled to unit length."""

    rank: int
    condition: float
    # The elements of each set that cannot be told apart; alone, one that has no effect.
    unidentified: list[list[int]]
    # The diagonal of (J'J)⁻¹: infinite for what is not identified.
    variance: Float[np.ndarray, " parameter"]
    # The cosine between each column and the span of the others.
    collinearity: Float[np.ndarray, " parameter"]
    # For each column, the other that is most nearly parallel.
    closest: list[int]


def rank_of(jacobian: Jacobian) -> Rank:
    matrix, count = jacobian.matrix, jacobian.matrix.shape[1]
    length = np.maximum(np.linalg.norm(matrix, axis=0), max(_FAINT, 1e-3 * jacobian.gross))
    # The zeros make up for having fewer rows than parameters.
    scaled = np.vstack([matrix / length, np.zeros((count, count))])
    _, values, directions = np.linalg.svd(scaled, full_matrices=False)
    seen = values > _NULL
    linked = np.abs(directions[~seen].T @ directions[~seen]) > _INVOLVED
    lost, labels = linked.any(axis=0), connected_components(linked, directed=False)[1]
    inflation = np.sum((directions[seen] / values[seen, None]) ** 2, axis=0)
    inflation[lost] = np.inf
    gram = scaled.T @ scaled
    own = 1 / np.maximum(inflation * np.maximum(np.diag(gram), _NULL**2), 1)
    return Rank(
        rank=int(seen.sum()),
        condition=float(values[0] / values[seen][-1]) if seen.any() else np.inf,
        unidentified=[np.flatnonzero(labels == x).tolist() for x in np.unique(labels[lost])],
        variance=inflation / length**2,
        collinearity=np.sqrt(1 - own),
        closest=(np.abs(gram) - 2 * np.eye(count)).argmax(axis=1).tolist(),
    )
