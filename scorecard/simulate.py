"""A simulated loan portfolio whose true probability of default is known."""

import numpy as np
import pandas as pd

_HOMES = {"MORTGAGE": -0.15, "OWN": -0.3, "RENT": 0.2, "OTHER": 0.4}
_PURPOSES = {"car": -0.2, "consolidation": 0.0, "home": -0.1, "medical": 0.2, "business": 0.6}
_EMPLOYMENT = ["< 1 year", "1 year", *(f"{years} years" for years in range(2, 10)), "10+ years"]


def simulate(
    rows: int,
    seed: int = 0,
    *,
    start: str = "2024-01",
    months: int = 12,
    shift: float = 0.0,
    extra_columns: int = 0,
    first_id: int = 1,
    odds: float = 1.0,
    new_relations: float = 0.0,
    scatter: float = 0.0,
    window: int | None = None,
    timing_scatter: float = 0.0,
    approval_rate: float | None = None,
) -> pd.DataFrame:
    """Simulated loans in equal monthly cohorts, with the outcome `bad` and its `true_pd`.

    Drop `true_pd` before fitting. `shift` moves applicants towards higher utilisation, by that
    many standard deviations, and half as far towards lower income; risk given the inputs stays
    the same. `extra_columns` adds the dense, sparse, text and date columns of a wide extract.

    `odds` multiplies everyone's odds of default, as in a downturn. `new_relations`, from 0 to 1,
    changes which columns tell of risk. `scatter` is the standard deviation of each vintage's own
    log-odds. `window` adds the `default_date` of each bad, within that many months, and
    `timing_scatter` makes some vintages' bads show sooner than others'. `approval_rate` adds
    `booked`, the decision of a policy that accepts about that share, mostly by risk.
    """
    rng = np.random.default_rng(seed)
    strain = rng.normal(size=rows)  # unobserved: it makes the columns correlate

    def strained(share: float) -> np.ndarray:
        return share * strain + np.sqrt(1 - share**2) * rng.normal(size=rows)

    age = (18 + rng.gamma(4, 6, rows)).round().clip(18, 90)
    earning = strained(-0.4) - shift / 2
    utilisation = (1 / (1 + np.exp(0.6 - 1.1 * (strained(0.6) + shift)))).round(3)
    debt_ratio = np.exp(-1.3 + 0.5 * strained(0.4)).round(3)
    late = rng.poisson(np.exp(-1.5 + 0.7 * strain))
    no_file, no_income = rng.random(rows) < 0.02, rng.random(rows) < 0.08
    employed = np.minimum(rng.exponential(6, rows), age - 18).clip(0, 10).astype(int)
    long_term = rng.random(rows) < 0.3
    home = rng.choice(len(_HOMES), rows, p=[0.42, 0.14, 0.42, 0.02])
    purpose = rng.choice(len(_PURPOSES), rows, p=[0.2, 0.45, 0.2, 0.1, 0.05])

    log_odds = (
        -3.9
        + 2.4 * utilisation
        + np.where(no_file, 0.9, 0.55 * np.minimum(late, 4))
        + np.where(no_income, 0.3, -0.3 * earning)
        + 0.0007 * (age - 55) ** 2
        + 1.2 * np.minimum(debt_ratio, 1)
        - 0.05 * employed
        + long_term * (0.2 + 0.6 * (debt_ratio > 0.4))
        + np.array([*_HOMES.values()])[home]
        + np.array([*_PURPOSES.values()])[purpose]
    )
    vintage = np.arange(rows) * months // max(rows, 1)
    if new_relations:
        changed = 2.4 * (0.39 - utilisation) - 1.0 * (long_term - 0.3) + 0.1 * (4.5 - employed)
        log_odds += new_relations * (changed + 0.025 * (age - 42) + 0.1)
    # A stream of their own, so that these options leave the applicants as they were.
    vintage_rng = np.random.default_rng([seed, 1])
    level_shock, timing_shock = vintage_rng.normal(size=(2, months))[:, vintage]
    true_pd = 1 / (1 + np.exp(-log_odds - np.log(odds) - scatter * level_shock))

    cohort = np.datetime64(start, "M") + vintage
    issued = cohort.astype("datetime64[D]") + rng.integers(0, 28, rows)
    columns = {
        "loan_id": np.arange(first_id, first_id + rows),
        "issued": issued.astype("datetime64[s]"),
        "age": age,
        "income": np.where(no_income, np.nan, np.exp(10.8 + 0.5 * earning).round(-2)),
        "utilisation": utilisation,
        "debt_ratio": debt_ratio,
        "late_payments": np.where(no_file, 98, late),
        "employment": pd.Categorical.from_codes(employed, _EMPLOYMENT),
        "term": pd.Categorical.from_codes(long_term.astype(int), [" 36 months", " 60 months"]),
        "home": pd.Categorical.from_codes(home, [*_HOMES]),
        "purpose": pd.Categorical.from_codes(purpose, [*_PURPOSES]),
        "branch": _words(rng, rows, 40, "branch"),
        "amount": np.exp(9.2 + 0.6 * rng.normal(size=rows)).round(-2),
        "bad": (rng.random(rows) < true_pd).astype(np.int8),
        "true_pd": true_pd,
    }
    if window:
        # Arrears take a quarter of the window to count as default. Bads then peak, and tail off.
        through = vintage_rng.beta(1.5 * np.exp(-timing_scatter * timing_shock), 1.8)
        days = (30.3 * window * (0.25 + 0.74 * through)).astype(int)
        dates = np.where(columns["bad"], issued + days, np.datetime64("NaT", "D"))
        columns["default_date"] = dates.astype("datetime64[s]")
    if approval_rate:
        judged = log_odds + 0.3 * vintage_rng.normal(size=rows)
        columns["booked"] = judged <= np.quantile(judged, approval_rate)
    for i in range(extra_columns):
        columns[f"extra_{i + 1}"] = _extra(rng, i, strained(0.3 * (i % 3 == 0)), issued)
    return pd.DataFrame(columns, copy=False)


def as_exported(loans: pd.DataFrame) -> pd.DataFrame:
    """Simulated loans as a lender's system might write them, with no true PD."""
    exported = loans.drop(columns="true_pd").rename(columns={"bad": "status"})
    return exported.assign(
        loan_id=loans["loan_id"].map("{:08d}".format),
        income=loans["income"].map("{:.0f}".format).replace("nan", "n/a"),
        utilisation=loans["utilisation"].map("{:.1%}".format),
        home=loans["home"].astype(str).mask(loans.index % 9 == 0, loans["home"].str.title() + " "),
        status=np.where(loans["bad"], "Charged Off", "Fully Paid"),
    )


def _words(rng: np.random.Generator, rows: int, distinct: int, stem: str) -> pd.Categorical:
    codes = (distinct * rng.random(rows) ** 3).astype(int)  # a few are common, most are rare
    return pd.Categorical.from_codes(codes, [f"{stem} {i + 1}" for i in range(distinct)])


def _extra(
    rng: np.random.Generator, i: int, normal: np.ndarray, issued: np.ndarray
) -> np.ndarray | pd.Categorical:
    """Of every twenty: three texts, a date, five sparse amounts, six counts and five amounts."""
    kind, rows = i % 20, len(normal)
    if kind < 3:
        return _words(rng, rows, [4, 50, 900][kind] if i != 22 else 100_000, "text")
    if kind == 3:
        return (issued.astype("datetime64[M]") - rng.integers(0, 300, rows)).astype("datetime64[s]")
    if kind < 9:
        return np.where(rng.random(rows) < 0.95, np.nan, np.exp(6 + normal).round(2))
    if kind < 15:
        return np.exp(0.5 + 0.8 * normal).astype(np.int16)
    return np.exp(8 + normal).round(2 * (kind % 2))
