"""The default network. It corrects yesterday's load in three ways, and forecasts their mean.

A small model of how load answers to weather and calendar first restates earlier days as they would have been under
the forecast day's conditions. One encoder reads those restated days, one reads the days as they were, and a linear map
reads the restated ones. Each of the three learns from its own error, so they err differently and partly cancel.
"""

import torch
from torch import Tensor, nn
from torch.nn.functional import silu

from swarmcast.tasks import Task
from swarmcast.windows.batch import COMPARED_LAGS, Batch, Shape
from swarmcast.windows.layout import Layout
from swarmcast_models.network import Network, Parameters

SPACE = {
    "width": {"default": 64, "low": 48, "high": 112, "step": 16, "searched": False},
    "depth": {"default": 2, "low": 1, "high": 3, "least": 0, "searched": False},
    "head_width": {"default": 64, "low": 48, "high": 80, "step": 16, "searched": False},
    "response_width": {"default": 32, "low": 16, "high": 40, "step": 8, "searched": False},
    "whole_day_gain": {"default": 1.0, "low": 0.08, "high": 3.0, "log": True},
    "smoothed_start": {"default": 0.0, "low": 0.0, "high": 1.0, "step": 0.25, "most": 1.0},
    "learning_rate": {"default": 7e-3, "low": 4e-3, "high": 1.5e-2, "log": True},
    "weight_decay": {"default": 0.15, "low": 0.03, "high": 0.8, "log": True},
}
"""Noisy load wants a low `whole_day_gain`, which weighs the inputs of whole days against those of single steps, and a
`smoothed_start`, which moves the load that is corrected from yesterday's to a mean of earlier days."""
CORRECTION_SCALE = 0.3
"""A day differs from the one before by far less than load varies, so this brings the layers' outputs to about 1."""
CONTRAST = 3.0
"""Likewise for the differences between restated days."""
LONGEST_LOOKBACK = 96
PERSISTENCE = 0.9
"""How much of the last reading's distance from yesterday is taken to be left after each further step."""
NEAR_START_GAIN = 3.0
"""Lets a few weights move far within a short training."""


class DayEncoder(Network):
    def __init__(self, shape: Shape, task: Task, parameters: Parameters) -> None:
        super().__init__(shape, task, parameters)
        horizon, lookback = shape.layout.horizon, self.lookback(shape.layout, parameters)
        self._shape, self._latest = shape, min(2, lookback)
        self._whole_day_gain, self._smoothed_start = parameters["whole_day_gain"], parameters["smoothed_start"]
        curves = horizon * len(COMPARED_LAGS)
        context = lookback * shape.past_values + horizon * shape.known_covariates + shape.day_features + 1
        step_inputs = shape.future_features + self._latest

        day = shape.layout.short_season
        is_near = task.reads_past and horizon < day
        self.near_start = _NearStart(horizon, reads_a_day_before=lookback > day) if is_near else None
        self.response = _Response(shape, parameters["response_width"])
        self.restated, self.plain = (_Encoder(curves + context, step_inputs, horizon, parameters) for _ in range(2))
        self.from_restated = nn.Linear(len(COMPARED_LAGS), parameters["head_width"], bias=False)
        self.linear_by_step = nn.Parameter(torch.zeros(horizon, step_inputs + len(COMPARED_LAGS)))
        self.linear_by_day = nn.Parameter(torch.zeros(curves, horizon))

    @classmethod
    def lookback(cls, layout: Layout, parameters: Parameters) -> int:
        day = min(layout.short_season, LONGEST_LOOKBACK)
        return day + 1 if layout.horizon < day == layout.short_season else day

    @classmethod
    def hidden_size(cls, parameters: Parameters) -> int:
        return int(parameters["head_width"])

    def median(self, batch: Batch[Tensor]) -> tuple[Tensor, Tensor]:
        shape, future = self._shape, batch.future
        past, known = batch.past[:, :, : shape.past_values], future[:, :, shape.known_now.start : shape.known_now.stop]
        context = torch.cat([past.flatten(1), known.flatten(1), future[:, 0, shape.day.start :], batch.level], dim=1)
        latest = past[:, -self._latest :, 0].unsqueeze(1).expand(-1, shape.layout.horizon, -1)
        steps = torch.cat([future, latest], dim=2)

        lags = future[:, :, list(COMPARED_LAGS)]
        restated = lags + self.response(batch)
        yesterday = restated[:, :, :1]
        contrasts = torch.cat([yesterday, CONTRAST * (restated[:, :, 1:] - yesterday)], dim=2)

        restated_days, days, context = (self._whole_day_gain * each.flatten(1) for each in (restated, lags, context))
        first, hidden = self.restated(torch.cat([restated_days, context], 1), steps, self.from_restated(contrasts))
        second, _ = self.plain(torch.cat([days, context], dim=1), steps)
        by_step = (torch.cat([steps, contrasts], 2) * self.linear_by_step).sum(2)
        third = by_step + restated_days @ self.linear_by_day
        if self.near_start is not None:
            starts = self.near_start(batch).unsqueeze(2)
        else:
            starts = torch.cat([yesterday, lags[:, :, :1], yesterday], dim=2)
        if self._smoothed_start:
            starts = starts + self._smoothed_start * (self._means_of_days(future, restated) - starts)
        return starts + CORRECTION_SCALE * torch.stack([first, second, third], dim=2), hidden

    def _means_of_days(self, future: Tensor, restated: Tensor) -> Tensor:
        """For each head, a mean of the earlier days that it reads."""
        weeks = self._shape.long_lags
        of_restated = (2 * restated.mean(2) + future[:, :, weeks.start : weeks.stop].mean(2)) / 3
        return torch.stack([of_restated, future[:, :, : weeks.stop].mean(2), of_restated], dim=2)


class _NearStart(nn.Module):
    """For a few steps ahead: yesterday's load, moved to meet the last reading.

    That suits a grid. A household's yesterday is mostly noise, so the weight of each part is learnt.
    """

    persistence: Tensor

    def __init__(self, horizon: int, *, reads_a_day_before: bool) -> None:
        super().__init__()
        self._reads_a_day_before = reads_a_day_before
        self.register_buffer("persistence", PERSISTENCE ** torch.arange(horizon))
        self.weights = nn.Parameter(torch.zeros(horizon, 3))

    def forward(self, batch: Batch[Tensor]) -> Tensor:
        yesterday, last, is_there = batch.future[:, :, 0], batch.past[:, -1:, 0], batch.past_mask[:, -1:]
        before_last = yesterday[:, :1]
        if self._reads_a_day_before:
            before_last, is_there = batch.past[:, :1, 0], is_there * batch.past_mask[:, :1]
        parts = torch.stack([yesterday, last.expand_as(yesterday), before_last.expand_as(yesterday)], dim=2)
        return (
            yesterday
            + self.persistence * (last - before_last) * is_there
            + NEAR_START_GAIN * (parts * self.weights).sum(2)
        )


class _Response(nn.Module):
    """How much more load the forecast step's conditions bring than those of each compared lag."""

    def __init__(self, shape: Shape, width: int) -> None:
        super().__init__()
        self._time_of_day = slice(shape.time_of_day.start, shape.time_of_day.stop)
        self.from_conditions = nn.Linear(shape.condition_features, width, bias=False)
        self.from_time = nn.Linear(len(shape.time_of_day), width)
        self.layers = nn.Sequential(nn.SiLU(), nn.Linear(width, width), nn.SiLU(), nn.Linear(width, 1, bias=False))

    def forward(self, batch: Batch[Tensor]) -> Tensor:
        time = self.from_time(batch.future[:, :, self._time_of_day]).unsqueeze(2)
        load: Tensor = self.layers(self.from_conditions(batch.conditions) + time).squeeze(3)
        return load[:, :, :1] - load[:, :, 1:]


class _Encoder(nn.Module):
    """Encodes the day as a whole, then finds each step's correction with a head that all steps share."""

    def __init__(self, day_inputs: int, step_inputs: int, horizon: int, parameters: Parameters) -> None:
        super().__init__()
        width, head_width = parameters["width"], parameters["head_width"]
        self.encoder = nn.Linear(day_inputs, width)
        self.residuals = nn.ModuleList(nn.Linear(width, width) for _ in range(parameters["depth"]))
        self.head_from_step = nn.Linear(step_inputs, head_width)
        self.head_from_day = nn.Linear(width, head_width, bias=False)
        self.between_steps = nn.Parameter(torch.zeros(horizon, horizon))
        self.head = nn.Linear(head_width, 1, bias=False)
        self.whole_day = nn.Linear(day_inputs + width, horizon)

    def forward(self, day: Tensor, steps: Tensor, more: Tensor | None = None) -> tuple[Tensor, Tensor]:
        encoding = silu(self.encoder(day))
        for residual in self.residuals:
            encoding = encoding + silu(residual(encoding))
        hidden = self.head_from_step(steps) + self.head_from_day(encoding).unsqueeze(1)
        hidden = silu(hidden if more is None else hidden + more)
        own = self.head(hidden).squeeze(2)
        return own + own @ self.between_steps + self.whole_day(torch.cat([day, encoding], dim=1)), hidden
