"""Draws a document as a web page that needs no other file, or as a fragment for a notebook."""

from __future__ import annotations

import re
from functools import cache

from jinja2 import Environment, PackageLoader, StrictUndefined
from markupsafe import Markup, escape

from crackplan.analyses.result import Result
from crackplan.report.document import Document
from crackplan.report.text import harmless


def page(document: Document, result: Result, provenance: str) -> str:
    """The whole report."""
    from crackplan.report.figure import svg
    from crackplan.report.inputs import input_tables

    drawings = [
        (chart, Markup(svg(chart, f"chart{place}")))
        for place, chart in enumerate(document.charts())
    ]
    return (
        _templates()
        .get_template("page.html")
        .render(
            document=document,
            result=result,
            provenance=provenance,
            drawings=drawings,
            inputs=input_tables(result.study),
        )
    )


def fragment(document: Document, result: Result, provenance: str) -> str:
    """The decision and its tables, in the notebook's own style."""
    template = _templates().get_template("notebook.html")
    return template.render(document=document, result=result, provenance=provenance)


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
