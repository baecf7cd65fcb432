"""Short ways to fit, for these tests."""

import numpy as np
from scipy.special import expit

from scorecard.card.assignment import assign_bins
from scorecard.fitting.fit import fit_card
from scorecard.fitting.settings import ModelSettings, ScaleSettings

PLAIN = {"search": "none", "penalty": "none"}


def fit(X, y, scale=None, weight=None, vintage=None, champion=None, **model):
    """Without the search, unless `tuning` is given."""
    settings = ModelSettings(**{"tuning": {"search": "none"}} | model)
    scale = ScaleSettings(**scale or {})
    return fit_card(X, y, settings, scale, weight=weight, vintage=vintage, champion=champion)


def outcome(log_odds, seed=1):
    return (np.random.default_rng(seed).random(len(log_odds)) < expit(np.asarray(log_odds))) * 1


def pds(card, X):
    return card.scale.pd(assign_bins(card, X).scores)


def block(card, name):
    return next(each for each in card.characteristics if each.name == name)


def reasons(fitted):
    return {each.name: each.reason for each in fitted.details.columns if not each.selected}


def bin_numbers(characteristic, X):
    return np.array(characteristic.bin_of_cell)[characteristic.assign(X, {})]


def woe_columns(card, X):
    return np.column_stack(
        [np.array([b.woe for b in c.bins])[bin_numbers(c, X)] for c in card.characteristics]
    )
