"""Rendering a page. Whatever a template is given is escaped, unless it is one of our charts."""

from functools import cache
from typing import Any

from jinja2 import ChoiceLoader, Environment, PackageLoader, StrictUndefined

from scorecard.card.axis import exact
from scorecard.reporting import formats
from scorecard.reporting.charts import bar

_FILTERS = ("count", "points", "fixed", "signed", "percent", "p_value", "rough")


def render(template: str, **content: Any) -> str:
    return environment("scorecard.reporting").get_template(template).render(content)


@cache
def environment(package: str) -> Environment:
    """The templates of a package, with the filters and macros that reports and console share."""
    found = Environment(
        loader=ChoiceLoader([PackageLoader(package), PackageLoader("scorecard.reporting")]),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    found.filters |= {name: getattr(formats, name) for name in _FILTERS} | {"exact": exact}
    found.globals |= {"zip": zip, "bar": bar}
    return found
