# Recipe augmented-cnn-lstm: J. Chung and B. Jang, "Accurate prediction of electricity consumption using a hybrid
# CNN-LSTM model based on multivariable data". Each region's next month, from 30 points of a spline through its months.
# The paper's protocol leaks test data. To reproduce it, set `leaks: [whole_series_spline]` under `split`.
data:
  target: total_sales_mwh
  time: [year, month]
  series: state
  total: US # one more series: the sum of all

covariates:
  past: [total_price_cents_kwh, total_revenue_kusd]

split:
  test: 0.3
  validation: 0.06
  leaks: []

task:
  kind: steps_ahead
  upsampling: 30 # points of the spline in a month

ensemble:
  members: [network]

update:
  every: never

training:
  networks: [cnn_lstm]
  loss: mse
  batch_size: 32
  max_steps: 600
  hyperparameters:
    cnn_lstm:
      window: 30
      step_inputs: none
      convolutions: 2
      filters: 128
      kernel_size: 1
      pool_size: 2
      cell: lstm
      units: 128
      dense_units: 0
      dropout: 0
      learning_rate: {low: 0.001, high: 0.015, default: 0.004}
      weight_decay: 0
    recurrent: {window: 30, step_inputs: none, units: 128, weight_decay: 0}
    mlp: {window: 30, step_inputs: none, layers: 0, learning_rate: 0.03, weight_decay: 0}

search: # the paper searches nothing, so this only tries a few learning rates
  samplers: [random]
  population: 4
  generations: 1
  fitness: own # the paper has one network, and no ensemble
  varies: [] # only its hyperparameters
  warm_start: false
  pruning: false # each candidate is judged after its full training
  folds: 1

finalists:
  ensemble_size: 1

variants:
  univariate: {set: {task.upsampling: 1, split.leaks: [], training.hyperparameters.cnn_lstm.window: 2, covariates: {}}}
  multivariate: {set: {task.upsampling: 1, split.leaks: [], training.hyperparameters.cnn_lstm.window: 2}}
  mlp: {set: {training.networks: [mlp]}}
  rnn: {set: {training.networks: [recurrent], training.hyperparameters.recurrent.cell: rnn}}
  lstm: {set: {training.networks: [recurrent]}}
  with_last_year: {set: {training.hyperparameters.cnn_lstm.step_inputs: all}}
  default_network: {set: {task.upsampling: 1, split.leaks: [], training: {}}}
