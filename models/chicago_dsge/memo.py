"""The figures that the memo prints, to set beside ours."""

import pandas as pd

FIRST_GUIDANCE = pd.Period("2009Q1")
LAST_DATA = pd.Period("2011Q1")
GDP_PLUG = 2.4
LAST_FORECAST = pd.Period("2014Q4")

FORECASTS = pd.DataFrame.from_dict(
    {
        "Real GDP": [2.71, 3.22, 4.40, 4.24, 4.17],
        "Federal funds rate": [0.19, 0.11, 1.24, 2.73, 3.44],
        "Core PCE inflation": [0.80, 1.46, 0.68, 0.34, 0.54],
        "Consumption": [1.63, 2.52, 2.68, 2.56, 2.68],
        "Investment": [10.40, 7.63, 11.25, 11.27, 10.34],
        "Marginal cost": [0.93, -1.46, -0.81, 0.15, 0.56],
    },
    orient="index",
    columns=range(2010, 2015),
)

VARIANCE_SHARES = pd.DataFrame.from_dict(
    {
        "Real GDP": [0.72, 0.21, 0.03, 0.05],
        "Federal funds rate": [0.83, 0.07, 0.07, 0.02],
        "Core PCE inflation": [0.10, 0.81, 0.01, 0.08],
    },
    orient="index",
    columns=["Demand", "Supply", "Policy", "Residual"],
)

# The wage equation prints an indexation of 0.32, though the text implies 0.36.
COEFFICIENTS = pd.Series(
    {
        "rho_R": 0.84,
        "phi_pi": 1.63,
        "phi_y": 1.77,
        "calvo_p": 0.86,
        "iota_p": 0.24,
        "price_slope": 0.019,
        "calvo_w": 0.73,
        "iota_w": 0.32,
        "wage_slope": 0.0055,
        "beta": 0.9988,
    }
)

# In basis points a year, for news of a tightening that costs 1% of GDP after 16 quarters.
ANTICIPATED_TIGHTENING = pd.Series({"Announced": 300.0, "Funds rate on arrival": 85.0})
