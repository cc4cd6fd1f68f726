# Recipe de-mlp: A. Soudaei and others, "Household Energy Consumption Prediction: A Deep Neuroevolution Approach".
# A house's appliance load, estimated from its sensors at that moment.
# The paper's protocol leaks test data. To reproduce it, set `leaks: [shuffled_split, filtered_test]` under `split`.
data:
  target: Appliances
  time: [date]

covariates:
  known: [lights, T1, RH_1, T2, RH_2, T3, RH_3, T4, RH_4, T5, RH_5, T6, RH_6, T7, RH_7, T8, RH_8, T9, RH_9, T_out, Press_mm_hg, RH_out, Windspeed, Visibility, Tdewpoint, rv1, rv2]

cleaning:
  outlier_jumps: # off, because filter.sigmas removes the outliers

split:
  test: 0.25
  validation: 0.15
  leaks: []

filter:
  sigmas: 3 # readings more standard deviations than this from the mean are not trained on

task:
  kind: steps_ahead
  reads_past: false

ensemble:
  members: [network]

update:
  every: never

training:
  networks: [mlp]
  loss: mse
  optimizer: [sgd, adadelta]
  starts: 2
  batch_size: 200
  epochs: 25
  max_steps: 100000
  hyperparameters:
    mlp:
      window: 1
      head_units: 0
      activation: relu
      layers: 4
      units_1: {low: 30, high: 80, default: 55, log: false}
      units_2: {low: 30, high: 80, default: 55, log: false}
      units_3: {low: 30, high: 80, default: 55, log: false}
      units_4: {low: 30, high: 80, default: 55, log: false}
      dropout: 0
      learning_rate: 0.008
      weight_decay: 0

search:
  samplers: [de]
  population: 4
  generations: 3
  fitness: own # the paper has one network, and no ensemble
  varies: [] # only its hyperparameters
  warm_start: false
  pruning: false # each candidate is judged after its full training
  folds: 1
  objective: mse
  de: {textbook: true, strategy: rand/1/bin, mutation_factor: 0.8, crossover_rate: 0.5}

finalists:
  ensemble_size: 1

variants:
  hand_set: {} # the default hyperparameters, with no search
  linear_regression: {baseline: linear_regression, window: 1}
  random_forest: {baseline: random_forest, window: 1}
  default_network: {set: {training: {}}}
