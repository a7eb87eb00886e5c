"""A small client of FRED and ALFRED, the data services of the St. Louis Fed."""

import hashlib
import http.client
import json
import os
import re
import threading
import time
import urllib.error
import urllib.parse
import urllib.request
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from ssm_jax.data import history
from ssm_jax.data.dates import parse_dates
from ssm_jax.data.files import FilePath
from ssm_jax.data.grid import located
from ssm_jax.data.history import History
from ssm_jax.data.limits import MAX_BYTES, MAX_ROWS, check_limit
from ssm_jax.data.periods import to_periods, without_gaps
from ssm_jax.data.vintages import Vintages, with_progress
from ssm_jax.data.writing import atomic
from ssm_jax.errors import DataError

# The service's limits: rows in an answer, vintages in a request, and two requests a second.
_PAGE = {"series": None, "series/observations": 100_000, "series/vintagedates": 1_000}
_VINTAGES_AT_ONCE = 2_000
_PAUSE = 0.55
_LISTS = {
    "series": "seriess",
    "series/observations": "observations",
    "series/vintagedates": "vintage_dates",
}
_FREQUENCIES = {"A": "Y", "SA": "Q", "Q": "Q", "M": "M", "BW": "W", "W": "W", "D": "D"}
_WAITS = (1, 4, 15, 45)  # seconds before each further attempt; together, over a minute
_PASSING = {429, 500, 502, 503, 504}
_OPEN_END = "9999-12-31"
_turn = threading.Lock()


class Fred:
    """Fetches series by their FRED ids, with the key in the environment's `FRED_API_KEY`.

    Args:
        cache: The folder that keeps answers, or None for no cache.
        max_age: Hours for which a kept answer is used, with no need of a key or a network.
        url: The address of the service.
    """

    def __init__(
        self,
        *,
        cache: FilePath | None = "~/.cache/ssm-jax/fred",
        max_age: float = 12,
        url: str = "https://api.stlouisfed.org/fred",
    ) -> None:
        self._cache = None if cache is None else Path(cache).expanduser()
        self._max_age = max_age
        self._url = url.rstrip("/")

    def data(self, *ids: str) -> dict[str, pd.Series]:
        """Today's values of each series, at its own frequency."""
        return {name: self._series(name) for name in with_progress(ids, "series")}

    def vintages(self, *ids: str) -> Vintages:
        """Every release of each series that ALFRED holds."""
        return Vintages({name: self._history(name) for name in with_progress(ids, "series")})

    def _series(self, name: str) -> pd.Series:
        with _about(name):
            rows = self._list("series/observations", series_id=name)
            frame = pd.DataFrame({name: _values(rows)}, index=self._periods(name, rows))
            return without_gaps(frame)[name]

    def _history(self, name: str) -> History | None:
        with _about(name):
            starts = self._list("series/vintagedates", series_id=name)[::_VINTAGES_AT_ONCE]
            ends = [*(str(np.datetime64(day) - 1) for day in starts[1:]), _OPEN_END]
            rows = []
            for start, end in zip(starts, ends, strict=False):
                window = {"realtime_start": start, "realtime_end": end}
                rows += self._list("series/observations", series_id=name, **window)
            first, last = (
                np.array([row[field] for row in rows], dtype="datetime64[D]").astype(np.int64)
                for field in ("realtime_start", "realtime_end")
            )
            periods = self._periods(name, rows)
            return history.from_intervals(periods, first, last, _values(rows))

    def _periods(self, name: str, rows: list[Any]) -> pd.PeriodIndex:
        if not rows:
            raise DataError("There are no observations.")
        frequency = _FREQUENCIES[self._list("series", series_id=name)[0]["frequency_short"]]
        stamps = parse_dates({row["date"] for row in rows})
        return to_periods([stamps[row["date"]] for row in rows], frequency)

    def _list(self, endpoint: str, **query: str) -> list[Any]:
        """All pages of an answer. They are cached together, so that they are of one moment."""
        if self._cache is None:
            return self._pages(endpoint, query)
        digest = hashlib.sha256(json.dumps([self._url, endpoint, query]).encode()).hexdigest()
        file = self._cache / f"{digest[:32]}.json"
        with suppress(OSError, ValueError):  # absent or damaged: fetch it again
            if time.time() - file.stat().st_mtime < 3600 * self._max_age:
                return json.loads(file.read_bytes())
        items = self._pages(endpoint, query)
        self._cache.mkdir(parents=True, exist_ok=True)
        with atomic(file) as temporary:
            temporary.write_text(json.dumps(items))
        return items

    def _pages(self, endpoint: str, query: dict[str, str]) -> list[Any]:
        items: list[Any] = []
        while True:
            paging = {"limit": _PAGE[endpoint], "offset": len(items)} if _PAGE[endpoint] else {}
            answer = _request(f"{self._url}/{endpoint}", {**query, **paging})
            page, count = answer[_LISTS[endpoint]], answer["count"] if paging else 0
            check_limit(count, MAX_ROWS, "rows")
            items += page
            if len(items) >= count:
                return items
            if not page:
                raise DataError(f"The answer ends after {len(items)} of {count} rows. Try again.")


def _request(url: str, query: dict[str, Any]) -> Any:
    """The JSON answer, after as many attempts as passing failures need."""
    key = os.environ.get("FRED_API_KEY", "").strip()
    if not re.fullmatch("[a-z0-9]{32}", key):
        raise DataError("Set FRED_API_KEY to your key: 32 lower-case letters and digits.")
    address = f"{url}?{urllib.parse.urlencode({**query, 'file_type': 'json', 'api_key': key})}"
    for wait in (*_WAITS, None):
        status, text, asked_wait = _get(address)
        text = text.replace(key, "<key>")
        if status == 200:
            return json.loads(text)
        if wait is None or (status is not None and status not in _PASSING):
            break
        time.sleep(max(wait, min(asked_wait, 120)))
    if status is None:
        raise DataError(f"The service cannot be reached ({text}).")
    with suppress(ValueError, KeyError, TypeError):
        text = str(json.loads(text)["error_message"])
    raise DataError(f"The service answers {status}: {text[:300]}")


class _NoRedirects(urllib.request.HTTPRedirectHandler):
    """The address holds the key, which must go to no other host."""

    def redirect_request(self, *args: Any) -> None:
        return None


def _get(address: str) -> tuple[int | None, str, int]:
    """The status, the text and the wait asked for. Raises no error that could show the key."""
    with _turn:
        time.sleep(_PAUSE)
    try:
        try:
            response = urllib.request.build_opener(_NoRedirects).open(address, timeout=60)
        except urllib.error.HTTPError as refusal:
            response = refusal
        with response:
            body, wait = response.read(MAX_BYTES), response.headers.get("Retry-After", "")
            if len(body) < min(int(response.headers.get("Content-Length", 0)), MAX_BYTES):
                return None, "the answer was cut short", 0
            return (
                response.status,
                body.decode(errors="replace"),
                int(wait) if wait.isdecimal() else 0,
            )
    except (OSError, ValueError, http.client.HTTPException) as error:
        return None, str(error), 0


def _values(rows: list[Any]) -> np.ndarray:
    return np.array([np.nan if row["value"] == "." else float(row["value"]) for row in rows])


@contextmanager
def _about(name: str) -> Iterator[None]:
    with located(f"FRED series {name!r}"):
        try:
            yield
        except DataError:
            raise
        except (KeyError, IndexError, TypeError, ValueError) as error:
            raise DataError(f"The answer is not in the expected form ({error!r}).") from None
