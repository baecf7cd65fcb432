"""Accidents that were invented without sight of the checks on extracts."""

import numpy as np
import pandas as pd

BUREAU = ("utilisation", "debt_ratio", "late_payments")


def _months_old(loans):
    """Each loan's months on book: 0 in the latest vintage."""
    month = 12 * loans["issued"].dt.year + loans["issued"].dt.month
    return month.max() - month


def _pick(among, count, weights, rng):
    """The labels of `count` of the rows where `among` holds, drawn by weight."""
    weights = weights[among]
    return rng.choice(weights.index, count, replace=False, p=weights / weights.sum())


def arrears_refreshed(loans, size, rng):
    """For accounts reviewed since, today's count of late payments replaced the application's."""
    reviewed = (rng.random(len(loans)) < (0.15, 0.4, 1.0)[size]) & (loans["late_payments"] != 98)
    slips = rng.poisson(0.005 * _months_old(loans))
    since = np.where(loans["bad"] == 1, 1 + rng.poisson(1.5, len(loans)), slips)
    return loans.assign(late_payments=loans["late_payments"] + reviewed * since)


def bureau_rows_slipped(loans, size, rng):
    """Bureau data was joined by position, and from a skipped line on each loan has the next's."""
    loans = loans.copy()
    slipped = _months_old(loans) < (16, 24, 34)[size]
    for column in BUREAU:
        loans.loc[slipped, column] = np.roll(loans.loc[slipped, column], -1)
    return loans


def settled_loans_archived(loans, size, rng):
    """The query missed the archive, where loans go once repaid in full; defaulted ones stay."""
    settled = 1 - (1 - (0.006, 0.015, 0.035)[size]) ** _months_old(loans)
    archived = (loans["bad"] == 0) & (rng.random(len(loans)) < settled)
    return loans[~archived].reset_index(drop=True)


def early_arrears_called_default(loans, size, rng):
    """In the latest calendar months a new collections system set the flag at 30 days, not 90."""
    loans = loans.copy()
    days, extra = ((60, 0.5), (120, 1.0), (180, 2.0))[size]
    today = max(loans["issued"].max(), loans["default_date"].max())
    dates = today - pd.to_timedelta(rng.integers(0, days, len(loans)), unit="D")
    dates = pd.Series(dates, loans.index).astype(loans["default_date"].dtype)
    exposed = (loans["bad"] == 0) & (dates - loans["issued"]).dt.days.between(60, 360)
    count = int(extra * (loans["default_date"] > today - pd.Timedelta(days=days)).sum())
    flagged = _pick(exposed, min(count, exposed.sum()), 0.2 + loans["utilisation"], rng)
    loans.loc[flagged, "bad"] = 1
    loans.loc[flagged, "default_date"] = dates[flagged]
    return loans


def ratios_changed_places(loans, size, rng):
    """A UNION of the old and the new origination tables listed two ratios in opposite orders."""
    loans = loans.copy()
    new = _months_old(loans) < (6, 15, 24)[size]
    pair = ["utilisation", "debt_ratio"]
    loans.loc[new, pair] = loans.loc[new, pair[::-1]].to_numpy()
    return loans


def declined_applications_included(loans, size, rng):
    """A status filter fell away, so declined applications still on file appear as good loans."""
    months, share = ((9, 0.15), (18, 0.25), (36, 0.4))[size]
    on_file = _months_old(loans) < months
    risk = np.exp(3 * loans["utilisation"] + 0.6 * loans["late_payments"].clip(upper=3))
    declined = loans.loc[_pick(on_file, int(share * on_file.sum()), risk, rng)].copy()
    for column in ("issued", "age", "income", "debt_ratio", "branch", "amount"):
        declined[column] = rng.permutation(declined[column].to_numpy())  # other people, not copies
    declined["loan_id"] = loans["loan_id"].max() + 10**8 + np.arange(len(declined))
    declined.loc[:, "bad"] = 0
    declined.loc[:, "default_date"] = pd.NaT
    return pd.concat([loans, declined]).sort_values("issued", kind="stable", ignore_index=True)


def charge_off_date_for_default_date(loans, size, rng):
    """Loans written off by now carry the date of the write-off, months after their default."""
    today = max(loans["issued"].max(), loans["default_date"].max())
    days = (45, 90, 180)[size] * rng.uniform(0.7, 1.3, len(loans))
    written_off = loans["default_date"] + days.astype("timedelta64[D]")
    return loans.assign(default_date=loans["default_date"].mask(written_off <= today, written_off))


def bureau_fallback_values(loans, size, rng):
    """Bureau look-ups timed out in the nightly rebuild, and those loans got a clean record."""
    loans = loans.copy()
    timed_out = rng.random(len(loans)) < (0.1, 0.25, 0.5)[size]
    loans.loc[timed_out, ["utilisation", "late_payments"]] = 0
    return loans


BLIND = {
    arrears_refreshed: ("late_payments",),
    bureau_rows_slipped: BUREAU,
    settled_loans_archived: (),
    early_arrears_called_default: ("bad", "default_date"),
    ratios_changed_places: ("utilisation", "debt_ratio"),
    declined_applications_included: (),
    charge_off_date_for_default_date: ("default_date",),
    bureau_fallback_values: ("utilisation", "late_payments"),
}


def defaults_posted_to_wrong_accounts(loans, size, rng):
    """Collections renumbered its accounts, so recent defaults join to others of their vintage."""
    loans = loans.copy()
    today = max(loans["issued"].max(), loans["default_date"].max())
    recent = loans["default_date"] > today - pd.Timedelta(days=(180, 360, 540)[size])
    outcome = ["bad", "default_date"]
    for _, vintage in loans[recent | (loans["bad"] == 0)].groupby(_months_old(loans)):
        vintage = vintage.sort_values("issued")
        joined = vintage[outcome].iloc[np.roll(np.arange(len(vintage)), rng.integers(1, 20))]
        joined = joined.set_axis(vintage.index)
        loans.loc[vintage.index, outcome] = joined
    return loans


def top_ups_reset_issue_date(loans, size, rng):
    """Sound loans topped up in the latest months carry the top-up's date as their issue date."""
    months, share = ((3, 0.08), (6, 0.15), (9, 0.3))[size]
    eligible = (loans["bad"] == 0) & (_months_old(loans) >= months + 3)
    topped_up = eligible & (rng.random(len(loans)) < share)
    dates = rng.choice(loans.loc[_months_old(loans) < months, "issued"].to_numpy(), len(loans))
    return loans.assign(issued=loans["issued"].mask(topped_up, dates))


def headroom_for_utilisation(loans, size, rng):
    """A new bureau feed gives the share of the limit still free, in the field for that used."""
    new = _months_old(loans) < (9, 15, 21)[size]
    headroom = (1 - loans["utilisation"]).round(3)
    return loans.assign(utilisation=loans["utilisation"].mask(new, headroom))


def serviced_book_included(loans, size, rng):
    """An owner filter fell away, letting in recent loans serviced for a riskier lender."""
    months, share = ((15, 0.15), (18, 0.3), (24, 0.5))[size]
    recent = _months_old(loans) < months
    theirs = loans.loc[_pick(recent, int(share * recent.sum()), 1 + 3 * loans["bad"], rng)].copy()
    for column in ("age", "income", "debt_ratio", "employment", "purpose", "branch", "amount"):
        theirs[column] = rng.permutation(theirs[column].to_numpy())  # other people, not copies
    theirs["utilisation"] = (theirs["utilisation"] ** rng.uniform(0.8, 1.2, len(theirs))).round(3)
    theirs["loan_id"] = loans["loan_id"].max() + 10**8 + np.arange(len(theirs))
    return pd.concat([loans, theirs]).sort_values("issued", kind="stable", ignore_index=True)


def balance_for_amount(loans, size, rng):
    """Migrated accounts give the principal still owed, frozen at default, as the amount lent."""
    migrated = rng.random(len(loans)) < (0.3, 0.6, 1.0)[size]
    until_default = (loans["default_date"] - loans["issued"]).dt.days // 30 - 3
    paid = until_default.fillna(_months_old(loans)).clip(lower=0)
    term = np.where(loans["term"].str.contains("60"), 60, 36)
    owed = (1.01**term - 1.01**paid) / (1.01**term - 1)
    balance = (loans["amount"] * owed).round(-2).clip(lower=100)
    return loans.assign(amount=loans["amount"].mask(migrated, balance))


def ratios_lost_their_decimals(loans, size, rng):
    """A rebuilt staging table declared ratios DECIMAL with no scale, so they became whole."""
    columns = (["debt_ratio"], ["utilisation"], ["utilisation", "debt_ratio"])[size]
    return loans.assign(**{column: loans[column].round() for column in columns})


SECOND_ROUND = {
    defaults_posted_to_wrong_accounts: ("bad", "default_date"),
    top_ups_reset_issue_date: ("issued",),
    headroom_for_utilisation: ("utilisation",),
    serviced_book_included: (),
    balance_for_amount: ("amount",),
    ratios_lost_their_decimals: ("utilisation", "debt_ratio"),
}
