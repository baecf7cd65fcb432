# Study A: dummy-coded WOE bins against a regression on raw values.
# Data: cs-training.csv of Kaggle's "Give Me Some Credit" competition (2011).
name: study-a

data:
  source: ../../shared/data/give_me_some_credit.csv.gz
  target: SeriousDlqin2yrs
  id: unnamed_1  # the first column has no header
  filters:  # these leave 146,054 of 150,000 rows
    - {column: RevolvingUtilizationOfUnsecuredLines, max: 10}
    - {column: DebtRatio, max: 3500}

preparation:  # the card carries these steps, and scoring repeats them
  - {replace: NumberOfTime30-59DaysPastDueNotWorse, values: {96: 18, 98: 18}}
  - {replace: NumberOfTime60-89DaysPastDueNotWorse, values: {96: 18, 98: 18}}
  - {replace: NumberOfTimes90DaysLate, values: {96: 18, 98: 18}}
  - {clip: age, min: 21}  # one age is 0, and the next youngest is 21
  - {fill: MonthlyIncome, value: 0}  # or `using: median`
  - {fill: NumberOfDependents, value: 0}

split: {method: stratified, holdout: 0.2}

model:
  joint: false  # each column is binned on its own
  crosses: 0
  binning: {fine_classes: 50}  # one class a value, up to 50 values
  selection: {method: all}
  coding: dummy
  tuning: {search: none}
  balance: none  # the study also tried oversample and undersample, to no gain

scale: {points: 600, odds: 50, to_double: 20}

compare:  # `scorecard compare` gives the baseline: raw values, Box-Cox transformed
  models: [regression]
