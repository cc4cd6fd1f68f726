"""`swarmcast.fit` on the years before the test year, then `predict` for each of its days, as in a notebook.

python -m benchmarks.day_ahead.in_python TABLE OUTPUT
"""

import json
import sys
import time
from pathlib import Path

import pandas as pd

import swarmcast
from benchmarks.day_ahead.grids import GRIDS, read_table, test_start

if __name__ == "__main__":
    path, output = map(Path, sys.argv[1:])
    table, day = read_table(path), pd.Timedelta(days=1)
    first = test_start(table)
    started = time.perf_counter()
    forecaster = swarmcast.fit(
        table[table.index < first], known=table.columns.drop("load"), **GRIDS[path.stem]._asdict()
    )
    output.with_suffix(".json").write_text(json.dumps({"seconds": time.perf_counter() - started}))
    forecasts = []
    for start in pd.date_range(first, table.index[-1]):
        around = table[start - 42 * day : start + day]
        forecasts.append(forecaster.issue(around, around, day=start.date()).table)
    pd.concat(forecasts).rename(columns={"load": "forecast"}).to_csv(output, index=False)
