"""What a name or label suggests: good or bad loans, or an attribute that the law protects."""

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
# Whole words of a header, in lower case and without accents. Other scripts match anywhere.
_NAMES = {
    "sex": (
        "sex|gender|(?:is)?(?:fe)?male|geschlecht|sexe|sexo|sesso|genero|genere|geslacht|p[lł]ec"
        "|pohlavi|kjønn|kjonn|køn|kon|sukupuoli|cinsiyet|jenis_?kelamin|gioi_tinh|пол|стать"
        "|salutation|anrede|civilite",
        "性别|性別|성별|الجنس|लिंग",
    ),
    "race": (
        "race|racial|ethnic(?:ity)?|hispanic|latino|minority|skin_?colou?r|caste|raza|raca|razza"
        "|rasse|ethnie|etnia|etnicidad|etniciteit|ethnizitat|расовая",
        "民族|种族|種族|人種|인종",
    ),
    "religion": (
        "religion|religious|faith|creed|religione|religiao|religie|religia|konfession|geloof"
        "|wyznanie|agama|религия|вероисповедание",
        "宗教|종교|الديانة",
    ),
    "nationality": (
        "nationality|citizen(?:ship)?|national_?origin|(?:native|birth)_?country|birth_?place"
        "|(?:country|place)_of_(?:birth|origin)|foreign(?:er|_?worker|_?born)|immigrant"
        "|nationalita(?:e)?t|staatsangeho(?:e)?rigkeit|gastarb(?:eiter)?|nationalite|nacionalidade?"
        "|nazionalita|cittadinanza|nationaliteit|narodowosc|obywatelstwo|uyruk|гражданство"
        "|национальность",
        "国籍|國籍|국적|الجنسية",
    ),
    "marital status": (
        "marital|marriage|(?:is|un)?married|divorced|widowed|(?:civil|family|personal)_?status"
        "|familienstand|zivilstand|famges|(?:etat|estado|stato)_?civile?|burgerlijke_?staat"
        "|situation_(?:familiale|matrimoniale)|stan_cywilny|sivilstand|civilstand|medeni"
        "|семеиное_положение",
        "婚姻|婚否|결혼",
    ),
    "age": (
        "age|dob|birth(?:day|date|year)?|alter|edad|idade|eta|leeftijd|wiek|alder|возраст",
        "年龄|年齡|年齢|나이",
    ),
}
_RUN_TOGETHER = re.compile(r"gender|marital|ethnic|nationalit|citizenship|religio|geschlecht")
_NOT_A_PERSON = re.compile(
    r"(?:^|_)(?:loan|account|acct|credit|file|tr|trade|oldest|newest|car|vehicle|property|building"
    r"|business|company|firm|history|asset|line)s?(?:_|$)"
)


def outcome_sign(text: Any) -> int:
    """1 if the text's words mean bad, -1 if they mean good, and 0 if neither or both."""
    said = {bool(each["bad"]) != bool(each["not"]) for each in _WORDS.finditer(name_words(text))}
    return (True in said) - (False in said)


def protected_attribute(name: str) -> str | None:
    """Sex, race, religion, nationality, marital status or age; None if the name suggests none."""
    words = re.sub(r"[0-9]+", "_", name_words(name))
    joined = _RUN_TOGETHER.search(words)
    for attribute, (spellings, scripts) in _NAMES.items():
        whole = re.search(rf"(?:^|_)(?:{spellings})(?:_|$)", words)
        if whole or re.search(scripts, name) or (joined and joined[0] in spellings):
            return None if attribute == "age" and _NOT_A_PERSON.search(words) else attribute
    return None
