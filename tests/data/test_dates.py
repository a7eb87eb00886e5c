"""Every spelling of a date gives the period that pandas' own calendar gives."""

import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from ssm_jax.data.dates import parse_dates
from ssm_jax.data.periods import to_periods
from ssm_jax.errors import DataError
from tests.data.tables import assert_same, table

pytestmark = pytest.mark.filterwarnings("error")


def first(pattern):
    return lambda period: period.start_time.strftime(pattern)


def last(pattern):
    return lambda period: period.end_time.strftime(pattern)


def serial(period):
    return str((period.start_time - pd.Timestamp("1899-12-30")).days)


DAYS = ["%Y-%m-%d", "%Y/%m/%d", "%d/%m/%Y", "%m/%d/%Y", "%d.%m.%Y", "%d/%m/%y", "%m/%d/%y"]
DAYS += ["%Y%m%d", "%d-%b-%y", "%d%b%Y", "%B %d %Y", "%Y-%m-%d %H:%M:%S", "%Y-%m-%dT00:00:00Z"]
BY_DAY = [serial, *map(first, DAYS), *map(last, DAYS)]
MONTHS = ["%Y-%m", "%YM%m", "%b-%y", "%B %Y", "%Y%b", "%Y %b", "%m/%Y", "%Y%m", "%Y.%m", "%Y:%m"]
QUARTERS = ["%YQ%q", "%Y-Q%q", "%Y:%q", "Q%q %Y", "%Y:Q%q", "%Y q%q", "%Y%q", "%Y.%q", "%qQ%y"]
QUARTERS += ["%yQ%q", "Q%q-%y", "%Y:0%q", "%Y T%q", "%q. Quartal %Y", "%YQ%q (p)", "%b-%y"]
SPELLINGS = {
    "Y": [*BY_DAY, str, first("%YY"), first("%Y.0"), first("%Y [YR%Y]")],
    "Q": [
        *BY_DAY,
        *(lambda period, pattern=pattern: period.strftime(pattern) for pattern in QUARTERS),
        lambda period: f"{period.year + (period.quarter - 1) / 4:g}",
        lambda period: f"{period.year} {['I', 'II', 'III', 'IV'][period.quarter - 1]}",
    ],
    "M": [
        *BY_DAY,
        *map(first, MONTHS),
        lambda period: f"{period.year}:{period.month}",
        lambda period: f"{period.year + (period.month - 1) / 12:.3f}",
        lambda period: f"{period.year + period.month / 100:.2f}".rstrip("0"),
    ],
}


@pytest.mark.parametrize("frequency", SPELLINGS)
@pytest.mark.parametrize("heading", ["date", ""])
def test_every_spelling_in_a_file_newest_first(read, frequency, heading):
    expected = table("1988-07", frequency, x=range(30))
    for spell in SPELLINGS[frequency]:
        rows = [f"{spell(period)},{value}" for period, value in expected["x"].items()]
        assert_same(read("\n".join([f"{heading},x", *reversed(rows)])), expected)


@settings(max_examples=150)
@given(st.sampled_from("YQM"), st.integers(1947, 2005), st.integers(1, 12), st.data())
def test_any_sample_with_gaps_is_dated_rightly(frequency, year, month, data):
    periods = pd.period_range(f"{year}-{month}", periods=40, freq=frequency)
    periods = periods.delete(data.draw(st.lists(st.integers(0, 39), max_size=4)))
    texts = list(map(data.draw(st.sampled_from(SPELLINGS[frequency])), periods))
    stamps = parse_dates(texts)
    assert list(to_periods([stamps[text] for text in texts])) == list(periods)


@pytest.mark.parametrize(
    ("dates", "option", "start", "frequency"),
    [
        (["01/02/2024", "01/03/2024", "01/04/2024"], {"dayfirst": True}, "2024-02", "M"),
        (["01/02/2024", "01/03/2024", "01/04/2024"], {"dayfirst": False}, "2024-01-02", "D"),
        (["1990:1", "1990:2", "1990:3"], {"frequency": "quarterly"}, "1990Q1", "Q"),
        (["1990:1", "1990:2", "1990:3"], {"frequency": "M"}, "1990-01", "M"),
        (["1990-04-01"], {"frequency": "Q"}, "1990Q2", "Q"),
    ],
)
def test_two_readings_name_the_option_that_settles_them(read, dates, option, start, frequency):
    text = "date,x\n" + "".join(f"{date},1\n" for date in dates)
    with pytest.raises(DataError, match=f"{next(iter(option))}="):
        read(text)
    assert_same(read(text, **option), table(start, frequency, x=[1] * len(dates)))


def test_days_weeks_and_last_trading_days(read):
    def index_of(days):
        return read("date,x\n" + "".join(f"{day:%Y-%m-%d},1\n" for day in days)).index

    weekdays = pd.bdate_range("2024-01-01", "2024-02-29")
    assert index_of(weekdays).equals(pd.period_range("2024-01-01", "2024-02-29", freq="D"))
    fridays = pd.date_range("2024-01-05", periods=9, freq="W-FRI")
    assert index_of(fridays).equals(fridays.to_period("W-FRI"))
    month_ends = pd.date_range("2023-01-01", periods=14, freq="BME")
    assert index_of(month_ends).equals(month_ends.to_period("M"))


def test_two_digit_years_may_span_most_of_a_century(read):
    years = range(1930, 2025)
    frame = read("date,x\n" + "".join(f"01-Jan-{year % 100:02},{year}\n" for year in years))
    assert list(frame.index.year) == list(frame["x"]) == list(years)
