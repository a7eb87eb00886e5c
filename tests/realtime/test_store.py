import sqlite3
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import ssm_jax as ssm
from tests.realtime import example
from tests.realtime.example import OPTIONS, assert_same


class Counting(ThreadPoolExecutor):
    """Counts its tasks, and is interrupted after `limit` of them."""

    def __init__(self, limit=None):
        super().__init__(1)
        self.count, self.limit = 0, limit

    def submit(self, *arguments):
        if self.count == self.limit:
            raise KeyboardInterrupt
        self.count += 1
        future = super().submit(*arguments)
        future.exception()
        return future


def run(path, model=None, vintages=None, **options):
    model, vintages = model or example.model(), vintages or example.vintages()
    return ssm.replay(model, vintages, store=path, **OPTIONS | options)


@pytest.fixture(scope="module")
def finished(tmp_path_factory):
    run(path := tmp_path_factory.mktemp("store") / "study.replay")
    return path.read_bytes()


@pytest.fixture
def path(tmp_path, finished):
    (path := tmp_path / "study.replay").write_bytes(finished)
    return path


def test_an_interrupted_study_resumes_where_it_stopped(serial, tmp_path):
    with Counting(limit=5) as executor, pytest.raises(KeyboardInterrupt):
        run(tmp_path / "a", executor=executor)
    assert len(ssm.Replay.load(tmp_path / "a").days) == 3
    with Counting() as executor:
        resumed = run(tmp_path / "a", executor=executor)
    assert executor.count == 9 + 3 - 5
    for result in (resumed, ssm.Replay.load(tmp_path / "a")):
        assert_same(result, serial)
        pd.testing.assert_frame_equal(result.parameters, serial.parameters)


def test_a_failure_is_stored_and_tried_again_with_all_that_rested_on_it(serial, tmp_path):
    def flaky(known):
        if str(known["jobs"].index[-1]) == "2003-01":
            raise OSError("away")
        return example.model()

    with pytest.warns(ssm.EstimationWarning):
        run(tmp_path / "a", flaky)
    assert list(ssm.Replay.load(tmp_path / "a").failures) == ["OSError: away"]
    assert_same(run(tmp_path / "a"), serial)
    assert_same(loaded := ssm.Replay.load(tmp_path / "a"), serial)
    assert loaded.failures.empty and loaded.parameters.equals(serial.parameters)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"periods": 5}, "periods=4, not 5"),
        ({"refit": None}, "refit='Y', not None"),
        ({"days": ["2002-11", "2003-05"]}, "other days, such as 2003-02-28"),
        ({"start": "2003"}, "start='2002-11-30'"),
        ({"model": example.model().with_params(std_noise_gdp=1)}, "std_noise_gdp was 0.5"),
        ({"model": example.model().with_params(std_noise_jobs=1)}, "std_noise_jobs was 0.8"),
        ({"vintages": example.vintages(seed=1)}, "other data or judgment.*2002-11-30"),
        ({"judgment": [ssm.Tune("trend", "2001-01", 50)]}, "other data or judgment"),
    ],
)
def test_another_study_is_refused_and_the_file_left_alone(path, finished, change, message):
    with pytest.raises(ValueError, match=message):
        run(path, **change)
    assert path.read_bytes() == finished


@pytest.mark.parametrize("content", [b"", b"date,y\n2000,1\n" * 99, "cut", "flipped"])
def test_a_foreign_or_damaged_file_is_refused_and_left_alone(path, finished, content):
    if content == "flipped":
        with closing(sqlite3.connect(path)) as file:
            blob = file.execute("SELECT paths FROM vintages").fetchone()[0]
        content = finished.replace(blob[100:108], bytes(8))
    content = finished[: len(finished) // 2] if content == "cut" else content
    path.write_bytes(content)
    for use in (run, ssm.Replay.load):
        with pytest.raises(ssm.DataError, match="not a replay"):
            use(path)
    assert path.read_bytes() == content


def test_a_newer_format_and_a_missing_file_are_named(path):
    with closing(sqlite3.connect(path)) as file:
        file.execute("PRAGMA user_version = 2")
    with pytest.raises(ssm.DataError, match="format version 2"):
        ssm.Replay.load(path)
    with pytest.raises(ssm.DataError, match="no file"):
        ssm.Replay.load(path.with_name("other"))
    with pytest.raises(ssm.DataError, match="Cannot write"):
        run(path.parent / "absent" / "study.replay")


def test_format_1_is_read_and_resumed_for_ever(serial, tmp_path):
    """The file was written by version 0.1.0, with `end="2003-02"`. Never write it again."""
    (path := tmp_path / "a").write_bytes(Path(__file__).with_name("format_1.replay").read_bytes())
    stored = ssm.Replay.load(path)
    assert stored.variables == OPTIONS["variables"] and len(stored.days) == 2
    assert_same(serial, stored, rtol=1e-5, atol=1e-5)
    with Counting() as executor:
        extended = run(path, executor=executor)
    assert executor.count == 7 + 1
    np.testing.assert_allclose(extended["gdp"].latest(), serial["gdp"].latest(), rtol=1e-5)
