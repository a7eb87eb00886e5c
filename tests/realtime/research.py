"""Real vintages from the research data, under the names that the studies take."""

import pandas as pd

import ssm_jax as ssm


def long_table(shared, name, *series, since="1900"):
    table = pd.read_csv(shared / f"data/research/{name}.csv.gz")
    table = table[table["series"].isin(series) & (table["vintage"] >= since)]
    snapshots = {}
    for (day, label), rows in table.groupby(["vintage", "series"]):
        quarterly = "Q" in rows["date"].iloc[0]
        years, parts = rows["date"].str[:4].astype(int), rows["date"].str[5:].astype(int)
        ordinals = (years - 1970) * (4 if quarterly else 12) + parts - 1
        index = pd.PeriodIndex.from_ordinals(ordinals, freq="Q" if quarterly else "M")
        snapshots.setdefault(day, {})[label] = pd.Series(rows["value"].to_numpy(), index)
    return ssm.Vintages.from_snapshots(snapshots)


def for_trend_cycle(shared):
    """GDP, potential, labour and prices as published; oil and the surveys are never revised."""
    folder = shared / "data/research"
    output = long_table(shared, "vintages_alfred_gdp", "GDPC1", "GDPPOT", since="2003")
    monthly = long_table(shared, "vintages_monthly", "UNRATE", "CE16OV", "CPIAUCSL")
    spf = ssm.read_data(folder / "hprr_spf_to_2020.csv")
    unrevised = {
        "oil": ssm.read_data(folder / "hprr_oil_to_2020.csv")["oil"],
        "michigan": ssm.read_data(folder / "mich_aaa_baa_monthly.csv")["MICH"],
        "spf_growth": spf["spf_gdp_growth"],
        "spf_inflation": spf["spf_inflation"],
    }
    lags = {"oil": 0, "michigan": 0, "spf_growth": -42, "spf_inflation": -42}
    return (
        output.select(gdp="GDPC1", potential="GDPPOT")
        | monthly.select(unemployment="UNRATE", employment="CE16OV", cpi="CPIAUCSL")
        | ssm.Vintages.from_lags(unrevised, lags)
    )


def for_mv_filter(shared):
    series = {"GDP": "GDPC1", "CPI": "CPILFESL", "UNR": "UNRATE", "CAPU": "CUMFNS"}
    return long_table(shared, "vintages_quarterly", *series.values(), since="1998").select(**series)
