# Recipe ga-lstm: A. S. Santra and J.-L. Lin, "Integrating Long Short-Term Memory and Genetic Algorithm for Short-Term
# Load Forecasting". A weekday's 24 loads from the day before. The GA evolves the LSTM's initial weights.
data:
  target: SYSLoad
  time: [Date, Hour]
  timezone: Australia/Brisbane # the market's clock, without daylight saving
  stamps: end
  dates: day-first
  quantity: power
  resolution: 1h

covariates:
  past: [DryBulb, DewPnt, WetBulb, Humidity]

filter:
  days: [mon, tue, wed, thu, fri] # only these days are trained on and scored

ensemble:
  members: [network]

update:
  every: never

training:
  networks: [recurrent]
  epochs: 30
  max_steps: 100000
  hyperparameters:
    recurrent:
      window: 24
      stride: 24 # the whole day is one input
      step_inputs: none
      cell: lstm
      units: 50
      layers: 1
      dropout: 0
      learning_rate: 0.01
      weight_decay: 0

search:
  samplers: [ga, random] # random, for comparison, tries as many random initial weights
  population: 10
  generations: 3
  fitness: own # the paper has one network, and no ensemble
  varies: [] # only its hyperparameters
  warm_start: false
  folds: 1
  patience: 50 # generations without a better candidate
  pruning: false # fitness is measured after training
  objective: mape
  evolve: initial_weights
  ga: {textbook: true, selection: roulette, elite_size: 1, crossover: uniform, crossover_rate: 0.8, mutation: one_point, mutation_rate: 0.003}

finalists:
  ensemble_size: 1

variants:
  plain_lstm: {}
  default_network: {set: {training: {}}}
