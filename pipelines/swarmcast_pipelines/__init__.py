"""Projects: their settings, stages, tracking, report and command line."""

import os

# No telemetry. Each library reads its switch when it is first imported, and child processes inherit them.
for _name, _value in {
    "BENTOML_DO_NOT_TRACK": "true",
    "DO_NOT_TRACK": "true",
    "DVC_NO_ANALYTICS": "1",
    "GX_ANALYTICS_ENABLED": "false",
    "MLFLOW_DISABLE_TELEMETRY": "true",
    "ORT_DISABLE_TELEMETRY": "1",
    "RAY_USAGE_STATS_ENABLED": "0",
    # With usage statistics off, Ray still sends a report that says so, unless its report URL is invalid.
    "RAY_USAGE_STATS_REPORT_URL": "off",
}.items():
    os.environ.setdefault(_name, _value)
