"""The forecast that the user has today, as a member. It is a known covariate, from which its recent bias is taken."""

import json
from functools import cached_property

import numpy as np
import pandas as pd

from swarmcast.arrays import Floats, mean_of_present
from swarmcast.members.member import Inputs, Member
from swarmcast.windows.layout import REPLAYED_LONG_LAGS

PLAUSIBLE_SIZES = (0.2, 5.0)
"""Of the incumbent, in multiples of its own recent size. Beyond them its unit has changed, or it is broken."""


class Incumbent(Member):
    kind = "incumbent"
    suffix = ".json"

    def forecast(self, inputs: Inputs) -> Floats:
        windows, layout = inputs.windows, inputs.windows.layout
        incumbent = windows.known[..., windows.preparation.covariates.known.index(self.column)]
        rows, ahead = windows.ahead(inputs.origins)

        days = layout.long_lags * layout.long_season // layout.short_season - 2
        if layout.schedule.delay:
            # The days must lie within a request's history.
            days = min(days, (layout.span(1) - int(layout.lag_offsets[:, 0].max())) // layout.short_season)
        back = layout.lag_offsets[:, :1] + layout.short_season * np.arange(days)
        earlier = (rows[..., None], ahead[..., None] - back)
        is_out_of_reach = inputs.replayed[:, None, None] & (back > REPLAYED_LONG_LAGS * layout.long_season)
        recent = np.where(is_out_of_reach, np.nan, incumbent[earlier])
        bias = pd.DataFrame((recent - windows.load[earlier]).reshape(-1, days)).median(axis=1).to_numpy()
        median = inputs.scaled.to_scaled(incumbent[rows, ahead] - np.nan_to_num(bias).reshape(ahead.shape))

        size, usual = (
            mean_of_present(np.abs(each).reshape(len(rows), -1)) for each in (incumbent[rows, ahead], recent)
        )
        is_implausible = (size < PLAUSIBLE_SIZES[0] * usual) | (size > PLAUSIBLE_SIZES[1] * usual)
        return np.where(is_implausible[:, None], np.nan, median)[..., None]

    @cached_property
    def column(self) -> str:
        return str(json.loads(self.content)["column"])
