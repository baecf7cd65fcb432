# Study E: logistic regression with WOE (Yang, Zhu, Yan and Wang).
# Data: "Credit Approval" (Quinlan), from the UCI Machine Learning Repository, with the header
# A1 to A16 added. Its outcome is the lender's decision, so "bad" means refused.
name: study-e

data:
  source: ../../shared/data/credit_approval.csv
  target: A16
  bad: ["-"]
  complete_rows: true  # 653 rows: 296 good and 357 bad

split: {method: stratified, holdout: 0.5}

model:
  joint: false
  crosses: 0
  binning: {method: kmeans, max_bins: 4}  # merges categories of similar WOE
  characteristics:  # the study's cuts, set by hand
    A8: {cuts: [1.21]}
    A14: {cuts: [100]}
    A15: {cuts: [500]}
  selection:
    max_dominant: 0.9  # removes A13
    max_distinct: 0.95
    min_variation: 0.1
    max_association_p: 0.05  # removes A1 and A12
    max_correlation: 0.8
    correlation_of: values
    method: backward_p  # Wald tests; the report gives them, and G²
  tuning: {search: none, penalty: none}

# The intercept is spread evenly over the characteristics. On this scale scores can be negative.
scale: {points: 500, odds: 30, to_double: 50, range: [-500, 1000]}

cutoff: {choose: ks}

# A9 is so strong that it is flagged as a likely leak. The columns are anonymous, so nobody can
# check, and the flag stays.

compare:
  models: [regression]
