# Study C: machine learning against the scorecard (Hovdenakk 2021). Run `scorecard compare`.
# Data: the study's is a bank's, and private. This is the `lendingclub` data set of the R package
# creditmodel: Lending Club's loans of 2018, with bads over-sampled.
name: study-c

data:
  source: ../../shared/data/lending_club_2018.csv.gz
  target: loan_status
  id: id
  date: issue_d
  window_months: 12  # only loans that have had the whole window, as of the retrain
  # The file has no arrears and no daily balances. With them, the study's method reads:
  # days_past_due: {over: 90, history_column: days_late}
  # history: {source: balances.csv, date: day, months: 3, aggregates: {balance: [mean, sd]}}
  # Its other ways with missing values are `complete_rows: true` here, and `fill` below.

preparation:  # a ratio, a difference, a product and a mean
  - {derive: payment_to_income, formula: 12 * installment / annual_inc}
  - {derive: unused_credit, formula: tot_hi_cred_lim - tot_cur_bal}
  - {derive: debt_by_enquiries, formula: dti * inq_last_12m}
  - {derive: mean_utilisation, formula: "mean(all_util, bc_util)"}

split: {method: stratified, holdout: 0.2}  # the report tests that the two bad rates agree

model:
  # Bins of at least 5%, IV of at least 0.02, and one of each highly correlated pair.
  preset: classic
  binning: {trend: auto, missing: own}  # monotone, or one peak or valley
  selection: {max_missing: 0.5, method: forward_aic}  # the study also tries backward_p
  coding: dummy  # the bin of lowest WOE is the reference
  tuning: {search: none, penalty: none}

cutoff:
  max_pd: 0.15  # an 85% chance of good
  exposure: 100000
  margin: 0.1
  loss: 0.6

compare:  # the default grids are this study's
  models: [knn, tree, forest, boosting]
  codings: [raw, dummy]
  columns: [all, significant]
  max_pds: [0.15, 0.05]
  losses: [0.5, 0.6, 0.7]
