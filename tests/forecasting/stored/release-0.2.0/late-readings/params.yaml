# Settings of this project. Change one, then run `dvc repro`: only the stages that it touches run again.
format_version: 2
name: "grid"    # of the MLflow experiment and registered model
seed: 0

data: # how to read the files in data/raw/
  target: "load" # the column to forecast
  time: ["time"] # one column, or a date and a time column
  series: # the column that names the meter, if there are several
  timezone: "Europe/Berlin" # empty: a fixed clock without daylight saving
  stamps: "start" # whether a time is the start or the end of its interval
  resolution: "1h" # resample to this step, such as 1h; empty: that of the files
  quantity: "power" # power (averaged), energy (summed) or running-total
  unit:    # the load's, as a label; empty: the one that the files state

weather:
  location: # [latitude, longitude], for `swarmcast weather` to fetch from Open-Meteo

covariates:
  known: ["temperature"] # also given for the forecast period, such as a weather forecast
  past: [] # available only up to the issue time

incumbent: # the column of the forecast that you have today, to be scored beside ours

calendar:
  country: "DE" # whose public holidays apply
  subdivision: # state or region
  special_days: [shutdown: ["2023-07-12..2023-07-14", "2023-10-10"]] # dates, ranges or a CSV file; by kind as in {shutdown: ["2025-08-04..2025-08-15"]}

checks: # the run stops if the data fails one
  min_days: 56 # of history
  max_missing: 0.2 # share of a series' readings

cleaning:
  max_gap_hours: 3 # this much of a gap is filled in; filled values are never scored

filter: # which steps are learnt from and scored
  days: [mon, tue, wed, thu, fri, sat, sun]

split: # auto (a fifth, at most a year), a share such as 0.3, or a length such as 28d
  test: auto
  validation: auto
  test_start: "2023-09-01" # pins the test period; DVC takes a day only in quotes, as "2014-01-01"

task:
  kind: day_ahead # or steps_ahead, with `steps: N`
  issue_time: "07:00" # local time on the day before; nothing later reaches a forecast
  days: 3 # from tomorrow on, up to 14
  data_delay: "24h" # how late readings usually arrive, such as 48h
  quantiles: [0.1, 0.5, 0.9]

training:
  networks: [day_encoder]
  epochs: 60
  max_steps: 40
  hyperparameters:
    day_encoder: {width: 4, depth: 1, head_width: 4, response_width: 4}

search: # each sampler tries population x generations candidates
  samplers: ["random"]
  population: 1
  generations: 1
  workers: 1 # empty: one for each core; the result is the same

finalists:
  ensemble_size: 1 # networks, chosen for what they add

ensemble:
  members: [network, trees, linear, kernel] # and chronos2, with the extra `pretrained`

update:
  every: 1d # how often you run `swarmcast update`, or never; the backtest does the same

retention: # for how many days `swarmcast prune` keeps what is no longer in use; nothing else deletes it
  dvc_cache_days: 14
  versions_days: 30
  record_days: 90
  reports_days: 30

variants: {} # to compare the winner with, such as {forest: {baseline: random_forest}}
