"""Made-up readings in the shape of the five recipes' published files."""

import numpy as np
import pandas as pd

from swarmcast_pipelines.experiments.recipes import recipe_file
from swarmcast_pipelines.settings.loading import load_settings
from tests import made_up


def _sensors(recipe, table):
    rng = np.random.default_rng(0)
    names = load_settings(recipe_file(recipe)).covariates.names
    return {name: (table["temperature"] + rng.normal(size=len(table))).round(2) for name in names}


def household():
    table = made_up.table("2009-01-01", "2009-03-05", "30min", size=1.0)
    stamps = {"Date": table["time"].dt.strftime("%d/%m/%Y"), "Time": table["time"].dt.strftime("%H:%M:%S")}
    return pd.DataFrame({**stamps, "Global_active_power": table["load"], **_sensors("pso-cnn-lstm", table)})


def new_south_wales():
    table = made_up.table("2009-01-01", "2009-04-01", "30min")
    end = table["time"] + pd.Timedelta(minutes=30)
    stamps = {"Date": end.dt.strftime("%d/%m/%y"), "Hour": end.dt.hour + end.dt.minute / 60}
    return pd.DataFrame({**stamps, **_sensors("ga-lstm", table), "SYSLoad": table["load"]})


def appliances():
    table = made_up.table("2016-01-01", "2016-03-05", size=100.0)
    table.loc[[300, len(table) - 50], "load"] = 900
    return pd.DataFrame({"date": table["time"], "Appliances": table["load"], **_sensors("de-mlp", table)})


def grid():
    table = made_up.table("2017-04-01", "2017-06-15")
    return pd.DataFrame({"Datetime": table["time"], "AEP_MW": table["load"]})


def states():
    tables = []
    for seed, state in enumerate(("CA", "TX")):
        table = made_up.table("2012-01-01", freq="MS", seed=seed, size=1000.0 / 100**seed)
        stamps = {"year": table["time"].dt.year, "month": table["time"].dt.month, "state": state}
        tables.append(
            pd.DataFrame({**stamps, "total_sales_mwh": table["load"], **_sensors("augmented-cnn-lstm", table)})
        )
    return pd.concat(tables)


FILES = {
    "pso-cnn-lstm": household,
    "ga-lstm": new_south_wales,
    "de-mlp": appliances,
    "pso-lstm-autoencoder": grid,
    "augmented-cnn-lstm": states,
}
