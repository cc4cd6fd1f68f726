"""The champion's health, for the terminal."""

from collections.abc import Iterator, Sequence

from swarmcast.rounding import number
from swarmcast.units import LoadUnit
from swarmcast_pipelines.operations.monitoring.accuracy import Accuracy
from swarmcast_pipelines.operations.monitoring.health import Health
from swarmcast_pipelines.operations.monitoring.leads import IssuedAtLead

SERIES_SHOWN = 3


def summarise(health: Health) -> str:
    unit = LoadUnit(symbol=health.unit)
    paragraphs = [
        f"The champion is version {health.champion.version}. Its backtest covers {health.backtest_period}, and the "
        f"readings run to {health.readings_until}.",
        _issued(health, unit),
        _accuracy(health.accuracy, unit) if health.accuracy else "",
        _leads(health.leads, unit),
        _drift(health, unit),
        "\n".join(health.notes),
        " ".join([headline(health), *health.reasons]),
    ]
    return "\n\n".join(filter(None, paragraphs))


def headline(health: Health) -> str:
    if health.retrain:
        return "Retrain."
    if health.accuracy is None and health.leads:
        return "No need to retrain so far, but the champion's accuracy cannot be judged against its backtest."
    if health.accuracy is None:
        return "No need to retrain so far: none of the champion's own forecasts can be scored yet."
    return "No need to retrain."


def _issued(health: Health, unit: LoadUnit) -> str:
    if not (health.issued or health.leads or health.unscored_steps):
        return "No forecast is on record. `swarmcast serve` and `swarmcast predict` record theirs in issued/."
    rows = [
        (
            f"version {each.version}{', fallback' * each.fallback}",
            f"{each.first_day} to {each.last_day}",
            f"{each.steps:,}",
            number(each.mae),
            number(each.bias),
        )
        for each in health.issued
    ]
    lines = [_table(("issued by", "for", "steps", unit.label("MAE"), unit.label("bias")), rows)] if rows else []
    if health.unscored_steps:
        lines.append(f"{health.unscored_steps:,} issued steps have no trusted reading in data/raw/ yet.")
    return "\n".join(lines)


def _accuracy(accuracy: Accuracy, unit: LoadUnit) -> str:
    def rows() -> Iterator[tuple[str, ...]]:
        for name, each, sign in (("MAE", accuracy.mae, ""), ("bias", accuracy.bias, "+/-")):
            yield (
                unit.label(name),
                number(each.value),
                number(each.backtest),
                sign + number(each.limit),
                _flag(each.alarm),
            )
        if coverage := accuracy.coverage:
            yield (
                "coverage",
                f"{coverage.value:.0%}",
                f"{coverage.backtest:.0%}",
                f"{coverage.limit:.0%}",
                _flag(coverage.alarm),
            )
        for one in accuracy.series[: SERIES_SHOWN if len(accuracy.series) > 1 else 0]:
            yield unit.label(f"MAE of {one.series!r}"), number(one.mae), number(one.backtest_mae), "", ""

    return _table(("champion", "issued", "backtest", "limit", ""), list(rows()))


def _leads(leads: Sequence[IssuedAtLead], unit: LoadUnit) -> str:
    if all(each.is_judged for each in leads):
        return ""
    rows = [
        (
            (f"day {each.lead_day}" if each.lead_day else "rest of today") + ", late readings" * each.late,
            f"{each.steps:,}",
            *("" if mae is None else number(mae) for mae in (each.mae, each.backtest_mae)),
            *("" if share is None else f"{share:.0%}" for share in (each.coverage, each.backtest_coverage)),
        )
        for each in leads
    ]
    return _table(("lead", "steps", unit.label("MAE"), unit.label("backtest"), "coverage", "backtest"), rows)


def _drift(health: Health, unit: LoadUnit) -> str:
    rows = [
        (
            unit.label(each.label) if each.column == "load" else each.label,
            number(each.mean),
            number(each.backtest_mean),
            f"{each.counted:.0%}",
            f"{each.limit:.0%}",
            _flag(each.alarm),
        )
        for each in health.drift
    ]
    return _table(("input", "latest mean", "backtest mean", "out of range", "limit", ""), rows) if rows else ""


def _flag(alarm: bool) -> str:
    return "ALARM" if alarm else ""


def _table(header: Sequence[str], rows: Sequence[Sequence[str]]) -> str:
    widths = [max(map(len, column)) for column in zip(header, *rows, strict=True)]
    return "\n".join(
        "  ".join([name.ljust(widths[0]), *map(str.rjust, cells, widths[1:])]).rstrip()
        for name, *cells in (header, *rows)
    )
