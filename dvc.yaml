# The pipeline. Settings are in params.yaml.
stages:
  # DVC cannot see installed code, so this writes a file for each stage that changes when that stage's code does.
  fingerprint:
    cmd: swarmcast stage fingerprint
    always_changed: true
    outs: [.swarmcast/fingerprints]

  ingest:
    cmd: swarmcast stage ingest
    deps: [.swarmcast/fingerprints/ingest.json, data/raw]
    params: [data]
    outs: [data/readings.parquet]

  validate:
    cmd: swarmcast stage validate
    deps: [.swarmcast/fingerprints/validate.json, data/readings.parquet]
    params: [covariates, checks, task]
    outs: [reports/validation.json, reports/data-docs]

  preprocess:
    cmd: swarmcast stage preprocess
    deps: [.swarmcast/fingerprints/preprocess.json, data/readings.parquet, reports/validation.json]
    params: [covariates, calendar, cleaning, filter, split, task]
    outs: [data/prepared]

  search:
    foreach: ${search.samplers}
    do:
      cmd: swarmcast stage search --sampler ${item}
      deps: [.swarmcast/fingerprints/search.json, data/prepared]
      params: [seed, task, training, search.population, search.generations]
      outs: ["searches/${item}.json", "searches/${item}.npz"]

  train:
    cmd: swarmcast stage train
    deps: [.swarmcast/fingerprints/train.json, data/prepared, searches]
    params: [seed, task, training, search.samplers, finalists]
    outs: [finalists]

  compare:
    cmd: swarmcast stage compare
    deps: [.swarmcast/fingerprints/compare.json, data/readings.parquet, data/prepared]
    params: [variants, seed, task, training]
    outs: [reports/variants.json]

  evaluate:
    cmd: swarmcast stage evaluate
    deps: [.swarmcast/fingerprints/evaluate.json, data/readings.parquet, data/prepared, searches, finalists, reports/variants.json]
    params: [name]
    outs: [reports/backtest.csv, .swarmcast/report.html, reports/plots, reports/request.json]
    metrics:
      - reports/metrics.json: {cache: false}

  # DVC cannot see the registry either, where a person may have picked another champion.
  register:
    cmd: swarmcast stage register
    always_changed: true
    deps: [finalists, reports/metrics.json, .swarmcast/report.html]
    params: [name]
    outs:
      - reports/champion.json
      # evaluate's page, with the champion named. It persists, so that a failure of this stage leaves a report.
      - reports/report.html: {persist: true}

  package:
    cmd: swarmcast stage package
    deps: [.swarmcast/fingerprints/package.json, reports/champion.json]
    outs: [champion.bento]

# For `dvc plots show` and `dvc plots diff`. The templates add the load's unit to y_label.
plots:
  - Forecast against actual:
      x: step
      y: {reports/plots/forecast.csv: [actual, forecast]}
      x_label: step of the last stretch of the test period
      y_label: load
      template: reports/plots/template.json
  - Error by hour:
      x: hour
      y: {reports/plots/error_by_hour.csv: [mae, naive_mae]}
      y_label: MAE
      template: reports/plots/template.json
  - Error over time:
      x: day
      y: {reports/plots/error_over_time.csv: [mae, naive_mae]}
      x_label: day of the test period
      y_label: MAE
      template: reports/plots/template.json
  - Searches:
      x: generation
      y: {reports/plots/search.csv: [best, mean]}
      y_label: validation error
      template: reports/plots/search_template.json
