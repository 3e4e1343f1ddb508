"""The exceptions that bad input, or an output that cannot be written, raises."""

from __future__ import annotations

from collections.abc import Iterable


class StudyError(ValueError):
    """Bad input. Each of `problems` names the place, the value and the remedy."""

    def __init__(self, problems: str | Iterable[str], source: str | None = None) -> None:
        self.problems = (problems,) if isinstance(problems, str) else tuple(problems)
        self.source = source
        super().__init__(self.problems, source)

    def __str__(self) -> str:
        prefix = f"{self.source}: " if self.source else ""
        if len(self.problems) == 1:
            return prefix + self.problems[0]
        listing = "".join(f"\n  - {problem}" for problem in self.problems)
        return f"{prefix}{len(self.problems)} problems{listing}"


class UnsavedResult(StudyError):
    """The answer was computed, but its file could not be written. `result` holds the answer."""

    def __init__(self, cause: StudyError, result: object) -> None:
        super().__init__(cause.problems, cause.source)
        self.result = result
        self.args = (cause, result)  # from which pickle builds it again
