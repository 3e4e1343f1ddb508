"""Draws a document as a web page that needs no other file, or as a fragment for a notebook."""

from __future__ import annotations

import re
from functools import cache
from itertools import count

from jinja2 import Environment, PackageLoader, StrictUndefined
from markupsafe import Markup, escape

from crackplan.analyses.result import Result
from crackplan.report.frame import Frame
from crackplan.report.text import harmless


def page(frame: Frame, result: Result) -> str:
    """The whole report."""
    from crackplan.report.figure import svg
    from crackplan.report.inputs import input_tables

    places = count()
    template = _templates().get_template("page.html")
    return template.render(
        frame=frame,
        document=frame.document,
        result=result,
        draw=lambda chart: Markup(svg(chart, f"chart{next(places)}")),
        inputs=input_tables(result.study),
    )


def fragment(frame: Frame) -> str:
    """The decision and its tables, in the notebook's own style."""
    return _templates().get_template("notebook.html").render(frame=frame, document=frame.document)


@cache
def _templates() -> Environment:
    templates = Environment(
        loader=PackageLoader("crackplan.report"),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        finalize=lambda value: harmless(value) if type(value) is str else value,
    )
    templates.filters["unbroken"] = _unbroken
    return templates


def _unbroken(text: str) -> Markup:
    """A browser may end a line at a hyphen, which would leave 1.3e-4 reading as 1.3e."""
    escaped = str(escape(harmless(text)))
    return Markup(re.sub(r"\b[\d.]{1,20}e-\d+", r'<span class="whole">\g<0></span>', escaped))
