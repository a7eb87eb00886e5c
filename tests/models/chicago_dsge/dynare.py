"""Runs the model file in Dynare. `python -m tests.models.chicago_dsge.dynare` stores results."""

import json
import shutil
import subprocess
import tempfile
from pathlib import Path

import numpy as np
import scipy.io

from ssm_jax.models import chicago_dsge

STORED = Path(__file__).with_name("dynare.json")
HORIZONS = [0, 1, 5, 19]
# Dynare prints its log posterior to four decimals only, so ask again.
_POSTERIOR = (
    "options_.qz_criterium = 1 - 1e-6; "
    "result = -dsge_likelihood(get_all_parameters(estim_params_, M_), dataset_, dataset_info, "
    "options_, M_, estim_params_, bayestopt_, "
    "prior_bounds(bayestopt_, options_.prior_trunc), oo_)"
)
# Unit shocks, since Dynare skips those with no variance.
_RESPONSES = (
    "M_.Sigma_e = eye(M_.exo_nbr); [~, oo_] = stoch_simul(M_, options_, oo_, {}); result = oo_.irfs"
)


def samples():
    """The estimation sample without a spread, and with a made-up one."""
    data = chicago_dsge.sample(chicago_dsge.data())
    return {
        "without_spread": data.assign(spread=np.nan),
        "with_spread": data.assign(spread=2 + np.sin(np.arange(len(data)) / 4)),
    }


def results():
    """Log posteriors, and the observables' responses to unit shocks."""
    posteriors = {name: _run("-Dwith_data=1", _POSTERIOR, data) for name, data in samples().items()}
    responses = _run("", _RESPONSES)
    model = chicago_dsge.model()
    names = [*model.observables, "expected_rate_5"]
    return {
        "log_posterior": posteriors,
        "responses": {
            shock: {
                name: np.round(responses[f"{name}_{shock}"][HORIZONS], 12).tolist()
                for name in names
            }
            for shock in model.shocks
        },
    }


def _run(option, commands, data=None):
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        shutil.copy(Path(chicago_dsge.__file__).with_name("chicago_dsge.mod"), folder)
        if data is not None:
            scipy.io.savemat(folder / "us.mat", data.to_dict("list"), oned_as="column")
        script = f"dynare chicago_dsge {option}; {commands}; save -v7 out.mat result"
        subprocess.run(["octave", "-q", "--eval", script], cwd=folder, check=True, timeout=300)
        return scipy.io.loadmat(folder / "out.mat", simplify_cells=True)["result"]


if __name__ == "__main__":
    STORED.write_text(json.dumps(results()) + "\n")
