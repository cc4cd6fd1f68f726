"""Projects: their settings, stages, tracking, report and command line."""

import os

# Each library reads its switch when it is first imported, and child processes inherit them.
for _name, _value in {
    "AWS_EC2_METADATA_DISABLED": "true",
    "BENTOML_DO_NOT_TRACK": "true",
    "DO_NOT_TRACK": "true",
    "DVC_NO_ANALYTICS": "1",
    "GX_ANALYTICS_ENABLED": "false",
    "MLFLOW_DISABLE_AGENT_HINT": "true",
    "MLFLOW_DISABLE_TELEMETRY": "true",
    "MLFLOW_ENABLE_ARTIFACTS_PROGRESS_BAR": "false",
    "MLFLOW_LOGGING_LEVEL": "WARNING",
    "MLFLOW_MODEL_CATALOG_URI": "",
    "MLFLOW_SUPPRESS_PRINTING_URL_TO_STDOUT": "true",
    "ORT_DISABLE_TELEMETRY": "1",
    "RAY_USAGE_STATS_ENABLED": "0",
    # With its statistics off, Ray still reports that they are off, unless it has no address to report to.
    "RAY_USAGE_STATS_REPORT_URL": "off",
}.items():
    os.environ.setdefault(_name, _value)
