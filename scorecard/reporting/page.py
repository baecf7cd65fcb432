"""Rendering a page. Whatever a template is given is escaped, unless it is one of our charts."""

from functools import cache
from typing import Any

from jinja2 import Environment, PackageLoader, StrictUndefined

from scorecard.card.axis import exact
from scorecard.reporting import formats

_FILTERS = ("count", "points", "fixed", "signed", "percent", "p_value", "rough")


def render(template: str, **content: Any) -> str:
    return _environment().get_template(template).render(content)


@cache
def _environment() -> Environment:
    environment = Environment(
        loader=PackageLoader("scorecard.reporting"),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters |= {name: getattr(formats, name) for name in _FILTERS} | {"exact": exact}
    environment.globals["zip"] = zip
    return environment
