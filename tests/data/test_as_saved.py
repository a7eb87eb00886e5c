"""Real downloads, read with no options, against the values listed beside them."""

import json
import math

import pandas as pd
import pytest

from ssm_jax.data import read_data
from ssm_jax.data.periods import frequency_name


@pytest.mark.filterwarnings("ignore::UserWarning")
def test_every_download_gives_its_listed_values(shared):
    folder = shared / "data" / "as_saved"
    for name, expected in json.loads((folder / "expected.json").read_text()).items():
        default = read_data(folder / name)
        sheets = {None: default}
        if name == "nyfed_hlw.xlsx":  # its first sheet is not the one that is listed
            sheets = {"HLW Estimates": default, None: read_data(folder / name, expected["sheet"])}
        assert frequency_name(default.index) == expected["frequency"], name
        for spot in expected["spots"]:
            frame = sheets[spot.get("sheet")]
            value = frame.loc[pd.Period(spot["period"]), spot["series"]]
            assert math.isnan(value) if spot["value"] is None else value == spot["value"], spot
        span = expected["span"]
        known = sheets[None][span["series"]].dropna()
        found = str(known.index[0]), str(known.index[-1]), len(known)
        assert found == (span["first"], span["last"], span["count"]), name


def test_a_statistics_offices_dash_is_zero(shared):
    with pytest.warns(UserWarning, match="dash is read as zero"):
        frame = read_data(shared / "data" / "as_saved" / "destatis_cpi.csv")
    assert frame.loc["1991-03", "Change on previous month"] == 0


def test_plain_files_agree_with_pandas(shared):
    files = [*shared.glob("reference/*/data.csv"), *shared.glob("data/us/*.csv")]
    assert files
    for path in files:
        expected = pd.read_csv(path, index_col=0, dtype=str).astype(float)
        frame = read_data(path)
        assert list(map(str, frame.index)) == list(map(str, expected.index))
        assert frame.reset_index(drop=True).equals(expected.reset_index(drop=True))
