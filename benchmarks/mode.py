"""Seconds to the posterior mode and its Hessian, beside Dynare on Octave, in one run.

    python benchmarks/mode.py

Both get the same file, data and starting values, and both are timed from the file's text.
"""

import subprocess
import tempfile
import time
from pathlib import Path

import scipy.io
from timing import print_header, print_row, setting

import ssm_jax as ssm
from ssm_jax.models import mv_filter

ESTIMATION = (
    "estimation(datafile=us, diffuse_filter, mode_compute=4, mh_replic=0, plot_priors=0, nograph);"
)
# Dynare would go on to smooth, so its clock stops when it writes the mode's file.
OCTAVE = "dynare gap.mod nolog; found = oo_.posterior_mode; save -v7 found.mat found"


def write_files(folder):
    rows = []
    for name, prior in mv_filter.model().priors.items():
        mean, std = (float(prior.hyperparameters[key]) for key in ("mean", "std"))
        upper = 100 if prior.upper is None else float(prior.upper)
        rows.append(
            f"{name.replace('std_', 'stderr ')}, {mean}, 0, {upper}, normal_pdf, {mean}, {std};"
        )
    equations = Path(__file__).with_name("mv_filter.mod").read_text()
    text = "\n".join([equations, "estimated_params;", *rows, "end;", ESTIMATION, ""])
    (folder / "gap.mod").write_text(text)
    data = mv_filter.sample(mv_filter.data())
    scipy.io.savemat(folder / "us.mat", {name: data[[name]].to_numpy() for name in data})


def main(folder):
    write_files(folder)
    began = time.time()
    fit = ssm.fit_map(ssm.read_model(folder / "gap.mod"))
    ours = time.time() - began

    began = time.time()
    command = ["octave", "--no-window-system", "--quiet", "--eval", OCTAVE]
    subprocess.run(command, cwd=folder, check=True, capture_output=True)
    theirs = next(folder.rglob("gap_mode.mat")).stat().st_mtime - began

    found = scipy.io.loadmat(folder / "found.mat", simplify_cells=True)["found"]
    modes = found["parameters"] | {f"std_{name}": x for name, x in found["shocks_std"].items()}
    density = ssm.log_posterior(fit)
    shortfall = fit.log_posterior - float(density(fit.model.with_params(modes).params))
    assert -1e-6 < shortfall < 1, "the two have not found the same peak"
    print_header("Model", "Seconds", "Dynare", "Ratio", "Dynare's log posterior is lower by")
    print_row("mv_filter", ours, theirs, theirs / ours, shortfall)


if __name__ == "__main__":
    print(setting())
    with tempfile.TemporaryDirectory() as name:
        main(Path(name))
