"""Accidents to a simulated lender's extract. Each takes the loans, a size of 0 to 2, and a
generator, and returns the damaged copy."""

import pandas as pd


def latest(dates, months):
    return dates > dates.max().to_period("M").end_time - pd.DateOffset(months=months)


def some(loans, share, rng):
    return rng.random(len(loans)) < share


def without_defaults(loans, rows):
    return loans.assign(
        bad=loans["bad"].mask(rows, 0), default_date=loans["default_date"].mask(rows)
    )


def with_defaults(loans, rows, rng):
    day = loans["issued"] + pd.to_timedelta(rng.integers(90, 360, len(loans)), "D")
    rows = rows & (day <= loans["issued"].max())
    return loans.assign(
        bad=loans["bad"].mask(rows, 1), default_date=loans["default_date"].mask(rows, day)
    )


def rows_lost(loans, size, rng):
    """A load failed in part."""
    return loans[~some(loans, (0.05, 0.2, 0.5)[size], rng)]


def repaid_loans_purged(loans, size, rng):
    """Old loans that were repaid were archived."""
    old = ~latest(loans["issued"], 12) & (loans["bad"] == 0)
    return loans[~(old & some(loans, (0.1, 0.3, 0.6)[size], rng))]


def written_off_loans_purged(loans, size, rng):
    """Defaulted loans were sold, and left the table."""
    return loans[~((loans["bad"] == 1) & some(loans, (0.1, 0.25, 0.5)[size], rng))]


def bads_repeated(loans, size, rng):
    """A join to collection events repeats defaulted loans."""
    return pd.concat([loans, loans[(loans["bad"] == 1) & some(loans, (0.12, 0.4, 1)[size], rng)]])


def history_cut_short(loans, size, rng):
    """The query's start date was changed."""
    return loans[latest(loans["issued"], (26, 18, 14)[size])]


def old_defaults_lost(loans, size, rng):
    """Defaults were cleared in a migration."""
    return without_defaults(loans, some(loans, (0.1, 0.25, 0.5)[size], rng))


def defaults_stop(loans, size, rng):
    """The feed of defaults stopped."""
    return without_defaults(loans, latest(loans["default_date"], (2, 5, 10)[size]))


def new_loans_never_default(loans, size, rng):
    """A new system's loans do not join to the defaults."""
    return without_defaults(loans, latest(loans["issued"], (6, 9, 12)[size]))


def definition_widened(loans, size, rng):
    """Milder arrears now count as default, in all the history."""
    return with_defaults(
        loans, (loans["bad"] == 0) & some(loans, (0.012, 0.03, 0.1)[size], rng), rng
    )


def outcome_flipped(loans, size, rng):
    """Good and bad changed places."""
    rows = latest(loans["issued"], (8, 12, 36)[size])
    return with_defaults(without_defaults(loans, rows), rows & (loans["bad"] == 0), rng)


def default_dates_shifted(loans, size, rng):
    """The date of write-off replaced that of default."""
    day = loans["default_date"] + pd.DateOffset(months=(1, 3, 6)[size])
    return without_defaults(loans.assign(default_date=day), day > loans["issued"].max())


def unit_changes(loans, size, rng):
    """Income became monthly."""
    rows = latest(loans["issued"], (2, 6, 12)[size])
    return loans.assign(income=loans["income"].mask(rows, loans["income"] // 12))


def currency_changes(loans, size, rng):
    """The last year's incomes are in another currency."""
    rows = latest(loans["issued"], 12)
    return loans.assign(income=loans["income"].mask(rows, loans["income"] * (1.5, 2, 7)[size]))


def percent_in_one_channel(loans, size, rng):
    """One channel sends utilisation in percent."""
    rows = latest(loans["issued"], 12) & some(loans, (0.1, 0.3, 0.6)[size], rng)
    return loans.assign(utilisation=loans["utilisation"].mask(rows, loans["utilisation"] * 100))


def column_goes_blank(loans, size, rng):
    """A bureau call fails."""
    rows = latest(loans["issued"], 12) & some(loans, (0.15, 0.5, 1)[size], rng)
    return loans.assign(utilisation=loans["utilisation"].mask(rows))


def filled_with_zero(loans, size, rng):
    """A failed lookup returns 0."""
    rows = latest(loans["issued"], 12) & some(loans, (0.25, 0.5, 1)[size], rng)
    return loans.assign(utilisation=loans["utilisation"].mask(rows, 0))


def codes_change(loans, size, rng):
    """Purposes became numbered."""
    numbered = "p" + pd.Series(pd.factorize(loans["purpose"], sort=True)[0], loans.index).astype(
        str
    )
    rows = latest(loans["issued"], (2, 6, 12)[size])
    return loans.assign(purpose=loans["purpose"].mask(rows, numbered))


def column_misaligned(loans, size, rng):
    """A column was sorted apart from its rows, within each vintage."""
    rows = some(loans, (0.3, 0.6, 1)[size], rng)
    vintage = loans["issued"].dt.to_period("M")[rows]
    mixed = loans["utilisation"][rows].groupby(vintage).transform(rng.permutation)
    return loans.assign(utilisation=loans["utilisation"].mask(rows, mixed))


def overwritten_after_default(loans, size, rng):
    """Late payments are today's, and not those at application."""
    rows = (loans["bad"] == 1) & some(loans, (0.1, 0.3, 0.8)[size], rng)
    return loans.assign(late_payments=loans["late_payments"].mask(rows, 3))


ACCIDENTS = {
    **dict.fromkeys([rows_lost, repaid_loans_purged, written_off_loans_purged, bads_repeated], ()),
    **dict.fromkeys([history_cut_short, old_defaults_lost, defaults_stop], ()),
    **dict.fromkeys([new_loans_never_default, definition_widened, outcome_flipped], ()),
    default_dates_shifted: (),
    **dict.fromkeys([unit_changes, currency_changes], ("income",)),
    **dict.fromkeys([percent_in_one_channel, column_goes_blank], ("utilisation",)),
    **dict.fromkeys([filled_with_zero, column_misaligned], ("utilisation",)),
    codes_change: ("purpose",),
    overwritten_after_default: ("late_payments",),
}
"""Each with the columns of which its message must name one. With none, it must name vintages."""
