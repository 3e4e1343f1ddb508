"""The same study with persistent misses, to see whether a verdict depends on independent ones."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable
from itertools import takewhile

from crackplan.model import Study


def with_persistent_misses(study: Study, planned: Iterable[str | None], *, no_finds: bool) -> Study:
    """Changes only the methods that look at the present crack more than once.

    `planned` has the method of each step to come. With `no_finds`, a method that has found the
    crack is left alone, since it could not then go on to miss it. If nothing changes, `study`
    itself is returned.
    """
    past = list(takewhile(lambda finding: not finding.repaired, reversed(study.findings)))
    uses = Counter([*(finding.method for finding in past), *planned])
    finders = {finding.method for finding in past if no_finds and finding.result != "none"}
    changed = {
        name: method.replace({"misses": "persistent"})
        for name, method in study.methods.items()
        if uses[name] > 1 and name not in finders and method.misses == "independent"
    }
    return study.replace({"methods": dict(study.methods.items()) | changed}) if changed else study
