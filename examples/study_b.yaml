# Study B: quartile bins and forward selection. `scorecard serve` is its HTTP service.
# Data: Kaggle's "Credit Risk Dataset", by laotse.
name: study-b

data:
  source: ../../shared/data/credit_risk.csv.gz
  target: loan_status

split: {method: stratified, holdout: 0.2}

model:
  joint: false
  crosses: 0
  binning: {method: quantile, max_bins: 4, missing: own}
  # Cross-validated. The study also selects by recall (forward_recall), which ranks far worse.
  selection: {method: forward_auc}
  tuning: {search: none, penalty: none}
  balance: weights  # the intercept is corrected afterwards, so PDs stay true

# 80 points to double the odds needs more room than 300–850.
scale: {points: 1000, odds: 35, to_double: 80, range: [0, 1500]}

compare:
  models: [regression, boosting]
