"""Chronos-2 as a peer: no training, and one forecast for each test day from what is known at its issue time."""

import numpy as np
import pandas as pd

from benchmarks.day_ahead.calendars import holiday
from benchmarks.field.tasks import Task

CONTEXT_STEPS = 2048
QUANTILES = {"q10": 0.1, "forecast": 0.5, "q90": 0.9}


def chronos2(table: pd.DataFrame, task: Task) -> pd.DataFrame:
    import torch
    from chronos import Chronos2Pipeline

    # Where the processor has bfloat16 it is three times as fast, and as accurate. Elsewhere it is emulated, and slow.
    dtype = torch.bfloat16 if torch.cpu.get_capabilities().get("avx512_bf16") else torch.float32
    pipeline = Chronos2Pipeline.from_pretrained("amazon/chronos-2", device_map="cpu", dtype=dtype)
    times, day = table.index, pd.Timedelta(days=1)
    step = times[1] - times[0]
    day_off = np.maximum(times.day_of_week >= 5, holiday(times, task.country, task.subdivision))
    covariates = table[list(task.known)].assign(day_off=day_off)
    forecasts = []
    for start in pd.date_range(task.test_start, times[-1]):
        issued = start - day + task.issued_after_midnight
        history = table.loc[: issued - step, "load"].tail(CONTEXT_STEPS)
        future = covariates[issued : start + day - step]
        inputs = {
            "target": history.to_numpy(copy=True),
            "past_covariates": _arrays(covariates.loc[history.index]),
            "future_covariates": _arrays(future),
        }
        (quantiles,), _ = pipeline.predict_quantiles([inputs], len(future), list(QUANTILES.values()))
        forecasts.append(pd.DataFrame(quantiles[0].numpy(), future.index, list(QUANTILES))[start:])
    return pd.concat(forecasts)


def _arrays(table: pd.DataFrame) -> dict[str, np.ndarray]:
    return {name: column.to_numpy(float, copy=True) for name, column in table.items()}
