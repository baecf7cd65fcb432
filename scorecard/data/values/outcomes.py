"""Whether a label, or the name of a column of outcomes, speaks of bad loans or of good ones."""

import re
from typing import Any

from scorecard.data.values.inputs import name_words

NEGATION = r"(?:not|no|non|never|nicht|kein)(?:_(?:in|a|been|yet|ever|fully))?"
_BAD = (
    r"bads?|default(?:s|ed|ers?)?|delinquent|charged?_?off|chg_?off|writ(?:e|ten)_?off|late|arrears"
    r"|past_?due|overdue|unpaid|insolvent|bankrupt|fraud|loss|npl|npa|risky|high_risk|fail(?:ed)?"
    r"|schlecht|ausfall|mauvais|defaut|malo|moroso|mau|inadimplente|cattivo|^b$|^ko$"
)
_GOOD = (
    r"goods?|(?:re)?paid|pif|p_i_f|current|performing|solvent|on_?time|low_risk|creditworthy"
    r"|creditability|gut|bon|bueno|bom|adimplente|buono|^g$|^ok$"
)
_WORDS = re.compile(rf"(?<![^_])(?P<not>{NEGATION}_?)?(?:(?P<bad>{_BAD})|{_GOOD})(?![^_])")


def outcome_sign(text: Any) -> int:
    """1 if the text's words mean bad, -1 if they mean good, and 0 if neither or both."""
    said = {bool(each["bad"]) != bool(each["not"]) for each in _WORDS.finditer(name_words(text))}
    return (True in said) - (False in said)
