# Recipe pso-cnn-lstm: T.-Y. Kim and S.-B. Cho, "Particle Swarm Optimization-based CNN-LSTM Networks for Forecasting
# Energy Consumption". The next step of a household's load, from 60 steps of all its sensors and the time.
data:
  target: Global_active_power
  time: [Date, Time]
  dates: day-first
  quantity: power
  resolution: 1h # or 1min, 1d, 1w
  min_coverage: 0.5

covariates:
  past: [Global_reactive_power, Voltage, Global_intensity, Sub_metering_1, Sub_metering_2, Sub_metering_3]

cleaning:
  outlier_jumps: # off, because a household's peaks are real

split:
  validation: 0.06

task:
  kind: steps_ahead

ensemble:
  members: [network]

update:
  every: never

training:
  networks: [cnn_lstm]
  loss: mse
  batch_size: 32
  epochs: 30
  max_steps: 400
  hyperparameters:
    cnn_lstm: # the defaults are the first candidate, and the variant hand_set
      window: 60
      step_inputs: none
      convolutions: 1
      filters: {low: 8, high: 96, default: 64}
      kernel_size: {low: 2, high: 7, default: 2}
      pool_size: {low: 2, high: 7, default: 2}
      cell: [lstm, gru]
      units: {low: 8, high: 96, default: 64}
      dense_units: {low: 8, high: 128, default: 32}
      dropout: {low: 0.0, high: 0.5, default: 0.1}
      learning_rate: {low: 0.0005, high: 0.03, default: 0.001}
      weight_decay: 0

search:
  samplers: [pso]
  population: 5
  generations: 5 # the paper names no epochs, so a short training judges each candidate
  fitness: own # the paper has one network, and no ensemble
  varies: [] # only its hyperparameters
  warm_start: false
  objective: mse
  folds: 2 # in time order
  pso: {textbook: true}

finalists:
  ensemble_size: 1

variants:
  hand_set: {} # the default hyperparameters, with no search
  linear_regression: {baseline: linear_regression, window: 60, step_inputs: none}
  random_forest: {baseline: random_forest, window: 60, step_inputs: none}
  default_network: {set: {training: {}}}
