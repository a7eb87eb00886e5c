"""What the usual headings of tables say about their columns."""

import re


def _one_of(words: str) -> re.Pattern[str]:
    """Matches a whole heading in any case, and a trailing unit in brackets, colon or arrow."""
    return re.compile(rf"\W*(?:{words.replace(' ', '[ _.-]?')})(?: ?\(.*\))?\W*", re.IGNORECASE)


_YEAR = "years?|yr|yyyy|jahr|ann[eé]e|anno|a[nñ]o|jaar"
_QUARTER = "quarters?|qtr|quartal|trimestre|kwartaal"
_MONTH = "months?|mon|monat|mois|mese?|maand"
_PERIOD = "periods?|per|p[eé]riode|per[ií]odo"
_DAY = "day|tag|jour"
_DATE = (
    "dates?|datum|fecha|time|zeit|timestamp|datetime|sasdate|time period|year (?:quarter|month)|yq"
    "|(?:observation|obs|ref|reference|period|period start) (?:date|period)|yyyy(?:q|qq|mm|mmdd)"
)

QUARTER = _one_of(_QUARTER)
MONTH = _one_of(_MONTH)
PERIOD = _one_of(_PERIOD)
DAY = _one_of(_DAY)
DATE = _one_of("|".join([_DATE, _YEAR, _QUARTER, _MONTH, _PERIOD, _DAY]))
# Over a column of 1, 2, 3... these say that it counts the periods.
COUNTER = _one_of("t|obs|observation|index|unnamed: 0|")
VALUE = _one_of("obs value|observation value|values?|wert|valeur|valor")
IDENTIFIER = _one_of(
    "cdid|key|code|mnemonic|ticker|name|indicator|variables?|series(?: (?:id|key|code|name))?"
)
# Rows above a table that describe the series and do not name them.
DESCRIPTION = _one_of("source|units?|title|frequency|notes?|comments?|description|updated")
# Columns that describe single observations.
REMARK = _one_of(
    r"(?:.*[\s_])?(?:flags?|notes?|comments?|footnotes?|footnote codes|remarks?)"
    "|(?:obs|observation|conf) (?:status|conf)|status|symbol"
)
# Columns of dates that say when a value became known.
RELEASE = re.compile("vintage|release|real.?time|update|publi|as.?of|revis|edition", re.IGNORECASE)
