"""A replay on disk: one SQLite file that gains a row for each finished vintage. No pickle.

The format is described in docs/real_time.md. Every later version of the library reads this one.
"""

import json
import os
import sqlite3
import zlib
from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ssm_jax.data.writing import atomic
from ssm_jax.errors import DataError, ModelError
from ssm_jax.estimate.netcdf import writable
from ssm_jax.realtime.records import Estimation, Paths, Record

FORMAT_VERSION = 1
_APPLICATION_ID = int.from_bytes(b"ssmR", "big")
_SCHEMA = f"""
    PRAGMA application_id = {_APPLICATION_ID};
    PRAGMA user_version = {FORMAT_VERSION};
    CREATE TABLE study (header TEXT NOT NULL);
    CREATE TABLE estimations (day TEXT PRIMARY KEY, after TEXT, converged INTEGER, params TEXT);
    CREATE TABLE vintages (
        day TEXT PRIMARY KEY, inputs TEXT, estimated TEXT, first INTEGER, frequency TEXT, paths BLOB
    );
    CREATE TABLE failures (day TEXT PRIMARY KEY, message TEXT);
"""
File = str | os.PathLike[str]


class Stored(NamedTuple):
    header: dict[str, Any]
    estimations: dict[pd.Timestamp, Estimation]
    records: dict[pd.Timestamp, Record]
    failures: dict[pd.Timestamp, str]


def create(path: File, header: dict[str, Any]) -> None:
    with atomic(writable(path)) as temporary, closing(sqlite3.connect(temporary)) as file, file:
        file.executescript(_SCHEMA)
        file.execute("INSERT INTO study VALUES (?)", [json.dumps(header)])


def add_estimation(path: File, estimation: Estimation) -> None:
    """Whatever rested on the parameters in force from that day on is out of date, and goes."""
    day, values, converged, after = estimation
    row = [_text(day), None if after is None else _text(after), converged, json.dumps(values)]
    with _opened(path) as file:
        file.execute("DELETE FROM estimations WHERE day >= ?", row[:1])
        file.execute("DELETE FROM vintages WHERE day >= ?", row[:1])
        file.execute("INSERT INTO estimations VALUES (?, ?, ?, ?)", row)


def add_record(path: File, record: Record) -> None:
    day, (first, mean, std) = _text(record.day), record.paths
    numbers = zlib.compress(np.array([mean, std], "<f8").tobytes(), 1)
    row = [day, record.inputs, _text(record.estimation.day), first.ordinal, first.freqstr, numbers]
    with _opened(path) as file:
        file.execute("INSERT OR REPLACE INTO vintages VALUES (?, ?, ?, ?, ?, ?)", row)
        file.execute("DELETE FROM failures WHERE day = ?", [day])


def add_failure(path: File, day: pd.Timestamp, message: str) -> None:
    with _opened(path) as file:
        file.execute("INSERT OR REPLACE INTO failures VALUES (?, ?)", [_text(day), message])


def read(path: File) -> Stored:
    with _opened(path) as file:
        header = json.loads(file.execute("SELECT header FROM study").fetchone()[0])
        stored = Stored(header, {}, {}, {})
        for day, after, converged, values in file.execute("SELECT * FROM estimations"):
            day, after = pd.Timestamp(day), after and pd.Timestamp(after)
            stored.estimations[day] = Estimation(day, json.loads(values), bool(converged), after)
        for day, inputs, estimated, first, unit, numbers in file.execute("SELECT * FROM vintages"):
            moments = np.frombuffer(zlib.decompress(numbers), "<f8")
            mean, std = moments.reshape(2, -1, len(header["variables"]))
            day, paths = pd.Timestamp(day), Paths(pd.Period(ordinal=first, freq=unit), mean, std)
            estimation = stored.estimations[pd.Timestamp(estimated)]
            stored.records[day] = Record(day, inputs, estimation, paths)
        for day, message in file.execute("SELECT * FROM failures"):
            stored.failures[pd.Timestamp(day)] = message
        return stored


@contextmanager
def _opened(path: File) -> Iterator[sqlite3.Connection]:
    """One transaction on a file of ours. Any other file is left as it is."""
    if not Path(path).is_file():
        raise DataError(f"There is no file {path}.")
    try:
        with closing(sqlite3.connect(Path(path).resolve(), timeout=60)) as file, file:
            if file.execute("PRAGMA application_id").fetchone()[0] != _APPLICATION_ID:
                raise DataError(f"{path} is not a replay written by ssm-jax.")
            if (version := file.execute("PRAGMA user_version").fetchone()[0]) > FORMAT_VERSION:
                raise DataError(
                    f"{path} has format version {version}, and this ssm-jax reads up to "
                    f"{FORMAT_VERSION}. Upgrade ssm-jax."
                )
            yield file
    except (DataError, ModelError):
        raise
    except sqlite3.OperationalError as cause:
        raise DataError(f"Cannot use {path}: {cause}.") from cause
    except (sqlite3.Error, zlib.error, KeyError, TypeError, ValueError) as cause:
        raise DataError(f"{path} is damaged, or is not a replay: {cause}.") from cause


def _text(day: pd.Timestamp) -> str:
    return day.date().isoformat()
