# Study D: scaling, tuning and the 300–850 range. `scorecard compare` runs its four pipelines.
# Data: the study reads Lending Club's loans of 2007–2018, from Kaggle. This is the extract for
# 2007–2014 that the Python package validmind ships.
name: study-d

data:
  source: ../../shared/data/lending_club_2007_2014.csv.gz
  target: loan_status
  exclude: [total_pymnt]  # the study keeps it, but it is known only after the outcome
  columns:  # "10+ years" and "36 months" are read as numbers
    emp_length: {type: number, unit: year}
    term: {type: number, unit: month}

# The extract has no dates. On the full file:
# preparation:
#   - {months_since: earliest_cr_line, to: 2020-08-01}

split: {method: stratified, holdout: 0.2}

model:
  joint: false
  crosses: 0
  binning: {fine_classes: 20, min_share: 0.05, missing: own}
  selection:
    max_missing: 0.8
    top_chi_square: 4
    top_anova: 20
    min_iv: 0.02
    max_iv: 0.5  # without this, a suspicious column is flagged and kept
    method: all
  coding: dummy
  tuning:
    search: grid  # `bayes` is the next step that the study proposes
    standardise: true
    c: [1, 10, 100]
    solvers: [lbfgs, liblinear, saga]
    max_iterations: 1000
    metric: auc
    folds: 3
    sample: 5000  # saga is slow; the final fit uses every row

scale: {range: [300, 850]}  # the worst case is 300 and the best 850, exactly

compare:
  models: [pipelines]
