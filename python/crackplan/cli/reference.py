"""`crackplan example`, `crackplan catalog` and `crackplan schema`."""

from __future__ import annotations

from typing import Annotated

import crackplan
from crackplan.cli.options import Json
from crackplan.cli.parser import Argument, Option
from crackplan.cli.streams import print_json, stdout, tell


def example(
    name: Annotated[str | None, Argument(metavar="NAME", help="The example to write.")] = None,
    path: Annotated[
        str | None,
        Argument(metavar="PATH", help="A file, a folder, or - for stdout. Default: NAME.toml."),
    ] = None,
    force: Annotated[bool, Option("--force", help="Replace an existing file.")] = False,
    as_json: Json = False,
) -> None:
    """List the bundled studies, or write one out with its tables."""
    from crackplan.io.studies import example_text
    from crackplan.report.reference import show_examples

    if name is not None and path == "-":
        if as_json:
            raise crackplan.StudyError("--json and - both write to stdout; give only one")
        with stdout() as stream:
            stream.write(example_text(name))
        return
    listed = crackplan.example(name, path, force=force)
    if as_json:
        print_json(listed.to_dict())
    elif name is None:
        with stdout() as stream:
            show_examples(listed, stream)
    else:
        tell(f"Example written to {', '.join(map(str, listed.examples[0].files))}")


def catalog(
    name: Annotated[
        str | None,
        Argument(
            metavar="NAME",
            help="An entry, the start of some names, or sn_curve, growth_law or pod_curve.",
        ),
    ] = None,
    as_json: Json = False,
) -> None:
    """List the named S-N curves, growth laws and PoD curves, or show one."""
    from crackplan.report.reference import show_catalog

    found = crackplan.catalog(name)
    if as_json:
        print_json(found.to_dict())
    else:
        with stdout() as stream:
            show_catalog(found, stream)


def schema(
    as_json: Annotated[bool, Option("--json", help="The schema is JSON in any case.")] = False,
) -> None:
    """Print the JSON Schema of a study file, for editors."""
    print_json(crackplan.schema())
