# Recipe pso-lstm-autoencoder: A. Saoud and A. Recioui, "Load Energy Forecasting based on a Hybrid PSO LSTM-AE Model".
# The next hour of a grid's load, from a window of the load whose length is searched.
data:
  target: AEP_MW
  time: [Datetime]
  timezone: America/New_York
  stamps: end

split:
  test: 0.3
  validation: 0.0178 # 90 days of the published file

task:
  kind: steps_ahead

ensemble:
  members: [network]

update:
  every: never

training:
  networks: [encoder_decoder]
  loss: mse
  batch_size: 32
  max_steps: 600
  hyperparameters:
    encoder_decoder:
      window: {low: 4, high: 48, default: 25}
      units_1: {low: 16, high: 80, default: 60}
      units_2: {low: 16, high: 80, default: 56}
      step_inputs: none
      dropout: 0
      learning_rate: 0.01
      weight_decay: 0
    recurrent: {window: 25, step_inputs: none, units: 60, learning_rate: 0.01, weight_decay: 0}
    cnn: {window: 25, step_inputs: none, weight_decay: 0}
    mlp: {window: 25, step_inputs: none, layers: 2, weight_decay: 0}

search:
  samplers: [pso]
  population: 5
  generations: 3
  fitness: own # the paper has one network, and no ensemble
  varies: [] # only its hyperparameters
  warm_start: false
  pruning: false # each candidate is judged after its full training
  folds: 1
  objective: rmse
  pso: {textbook: true, inertia: [0.8, 0.2], cognitive: 2, social: 2}

finalists:
  ensemble_size: 1

variants:
  lstm: {set: {training.networks: [recurrent]}}
  cnn: {set: {training.networks: [cnn]}}
  mlp: {set: {training.networks: [mlp]}}
  random_forest: {baseline: random_forest, window: 25, step_inputs: none}
  default_network: {set: {training: {}}}
