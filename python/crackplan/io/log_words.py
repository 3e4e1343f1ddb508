"""The words in which inspectors record a result, a method and a repair."""

from __future__ import annotations

import itertools
import re
from collections.abc import Sequence
from functools import lru_cache
from typing import NamedTuple

from crackplan.io.cells import is_nothing
from crackplan.io.headers import by_names, plain_name, words_of
from crackplan.io.tables import yes_or_no

_FLAW = r"(?:crack(?:s|ing|ed)?|indications?|defects?|flaws?|finds?|findings?|anomal(?:y|ies)|"
_FLAW += r"discontinuit(?:y|ies))"
_FLAWS = rf"{_FLAW}(?:(?: or| and)? {_FLAW})?"
_KIND = r"(?:(?:relevant|recordable|reportable|significant|apparent|visible|linear|surface|toe|"
_KIND += r"fatigue|weld|crack like) )*"
_SEEN = r"(?: (?:was |were )?(?:found|detected|observed|noted|seen|recorded|reported|present|"
_SEEN += r"confirmed|identified|visible))?"
# "OK", "Pass" and "Accepted" are left out: a crack may be found and still be accepted.
_NOTHING_FOUND = re.compile(
    rf"(?:no(?: (?:signs?|evidence) of)?|nil|zero|free (?:of|from)) {_KIND}(?:{_FLAWS}|damage)"
    rf"{_SEEN}|(?:nothing|none|nil){_SEEN}|nothing to report|(?:not |un)cracked|ndf|ncd|ncf|"
    rf"(?:{_FLAW} )?not (?:found|detected)|nad|n a d|nri|n r i|nsi|nsd|ndd|nvd|nd|n d|nil|"
    r"clear|clean|"
    r"sound|negative|no detection|undetected|(?:crack|defect) free|no abnormalit(?:y|ies) detected"
)
_FOUND = re.compile(
    rf"{_KIND}{_FLAWS}{_SEEN}(?: (?:at|in) (?:the )?(?:weld )?(?:toe|root|weld))?|found|detected|"
    r"detection|positive|hit"
)
_VERDICT = re.compile(r"ok|accept(?:ed|able)?|pass(?:ed)?|satisfactory|reject(?:ed)?|fail(?:ed)?")
_CLAUSE = re.compile(r"[,;:()]|\.\s|\s[-–—/]\s|\bbut\b")
_MEASURED = re.compile(rf"(?:{_FLAW} )?(?:(?:found|detected) (?:and )?)?(?:measured|sized)")
_NOT_DONE = re.compile(
    r"not (?:inspected|done|performed|tested|examined|accessible|carried out)|no access|"
    r"inaccessible|cancell?ed|postponed|deferred|planned|scheduled"
)
_AND_REPAIRED = re.compile(r"(?:^| (?:and )?)repaired$")
_MENDED = (
    r"repaired|ground(?: out| off)?|(?:re ?)?welded|weld repair(?:ed)?|repair weld(?:ed)?|replaced"
)
_REPAIRS = re.compile(rf"repair|grinding|grind(?: out)?|done|{_MENDED}")
_LEFT = re.compile(
    r"no (?:further )?(?:action|repair)(?: (?:required|needed|taken))?|not (?:repaired|required)|"
    r"left(?: as is| in place)?|leave|monitor(?:ed|ing)?|re ?inspect|nfa|unrepaired"
)
_DENIED = re.compile(r"\b(?:no|not|nil|none|nothing|without|free)\b")
_HEDGED = re.compile(
    rf"{_DENIED.pattern}|\b(?:previous(?:ly)?|earlier|former|old|after|post|for|to be|if|"
    r"adjacent|nearby)\b"
)
# A hedge that follows the words leaves them standing, as in "crack found after cleaning".
_CIRCUMSTANCE = re.compile(r"(?:(?<=found)|(?<=detected)|(?<=seen)) (?:after|for|to be)\b.*")
_CRACK = (
    r"\bcrack(?:s|ed|ing)?\b(?! (?:check|inspection|test|detection|survey))|linear indication|"
    r"indication \d|^indications? (?:at|in|on|near)\b"
)
_GROWN = re.compile(r"crack (?:has |have |had )?(?:grown|grew|propagated)")
_STILL_THERE = re.compile(r"crack (?:is )?(?:still (?:present|there|visible)|remains(?:$| after))")
_STILL_DUE = r"outstanding|pending|planned|scheduled|deferred|postponed|recommended|proposed"
_UNFINISHED = re.compile(
    rf"^(?:open|in progress|temporary|not (?:yet )?(?:repaired|done|completed?)|{_STILL_DUE})$|"
    rf"(?:repair|grinding)s? (?:is |are )?(?:{_STILL_DUE}|required|not yet|(?:at|after) next)|"
    r"^(?:deferred|postponed) (?:to|until)|\bto be (?:done|repaired|ground|welded|carried out)|"
    r"\bawaiting (?:repair|dock)|temporary repair|\bstop (?:hole|drill)|"
    r"not (?:fully|completely) removed"
)
_SUPPOSED = re.compile(r"\b(?:would|could|will|assum\w+|postulated|sister)\b", re.IGNORECASE)
_PART_INSPECTED = re.compile(
    r"(?<![\d.])[1-8]?\d ?% (?:of (?:the )?\w+ )?(?:inspected|tested|examined|covered)", re.I
)
_LIMITED = re.compile(
    r"no access|not (?:inspected|accessible)|inaccessible|partial|limited access|"
    r"not (?:be )?(?:reached|done|performed|completed?)|\b[1-8]?\d (?:percent )?coverage|"
    r"^(?:planned|scheduled|pending|postponed|deferred)$|"
    r"\b(?:aborted|abandoned|inconclusive|incomplete|obscured|not cleaned|spot check)\b|"
    r"\b(?:unable to|could not(?: be)?) (?:access|reach|inspect|clean|test|complet)|"
    r"\b(?:void|invalid|superseded|cancell?ed)\b"
)
_UNSIZED = re.compile(r"not (?:sized|measured|recorded|known)|unsized|unknown|n ?[dm]")
_DIMENSIONS = {"depth": r"^depth$|\d ?(?:mm|in) deep", "length": r"^length$|\d ?(?:mm|in) long"}
_SAME_METHOD = by_names(
    {
        "MPI": "MT, magnetic particle, magnetic particle inspection, magnetic particle testing",
        "UT": "ultrasonic, ultrasonics, ultrasonic testing, ultrasonic inspection",
        "ET": "EC, ECI, ECT, eddy current, eddy current testing, eddy current inspection",
        "PT": "DPI, LPI, dye penetrant, liquid penetrant, penetrant, penetrant testing",
        "VT": "visual, visual inspection, visual testing",
        "RT": "radiography, radiographic testing",
    }
)


class Said(NamedTuple):
    """What a result cell says. `result` is None if it says nothing certain."""

    result: str | None = None
    repaired: bool = False
    not_done: bool = False


def _sentence(text: str) -> str:
    return " ".join(words_of(text))


def _clauses(text: str) -> list[str]:
    return [sentence for part in _CLAUSE.split(text) if (sentence := _sentence(part))]


@lru_cache(maxsize=1024)
def result_of(text: str) -> Said:
    if "?" in text:
        return Said()
    sentence, repaired = _AND_REPAIRED.subn("", _sentence(text.replace("(s)", "")))
    results = {"none": _NOTHING_FOUND, "detected": _FOUND, "measured": _MEASURED}
    result = next((name for name, words in results.items() if words.fullmatch(sentence)), None)
    if result is None and not repaired and len(clauses := _clauses(text)) > 1:
        said = {result_of(clause) for clause in clauses if not _VERDICT.fullmatch(clause)}
        rejected = re.search("reject|fail", sentence) and Said("none") in said
        return said.pop() if len(said) == 1 and not rejected else Said()  # as in "NAD - OK"
    known = result is not None or not sentence
    return Said(result, known and bool(repaired), bool(_NOT_DONE.fullmatch(sentence)))


def repair_of(text: str, kinds: Sequence[str]) -> bool | str | None:
    """A kind's name, or whether there was a repair. None if the text does not say."""
    if kind := _one_alike(text, kinds):
        return kind
    sentence = _sentence(text)
    if is_nothing(text) or _LEFT.fullmatch(sentence):
        return False
    # Where the study tells grinding from welding, a log that does so must use its names.
    if sentence in ("repair", "repaired", "done") or (not kinds and _REPAIRS.fullmatch(sentence)):
        return True
    return yes_or_no(text)


def method_of(text: str, methods: Sequence[str]) -> str | None:
    """The study's name for a method, which may be another name for it, as MT is for MPI."""
    usual = _SAME_METHOD(plain_name(text))
    synonyms = [name for name in methods if usual and _SAME_METHOD(plain_name(name)) == usual]
    return _one_alike(text, methods) or (synonyms[0] if len(synonyms) == 1 else None)


def methods_named(text: str, methods: Sequence[str]) -> set[str]:
    """The methods in a cell such as `CVI + MPI`: by the study's name, if it has one."""
    known = (*methods, "CVI", "GVI", "ACFM", "FMD")
    return {
        method
        for word in (text, *words_of(text))
        if (
            method := method_of(word, methods)
            or _one_alike(word, known)
            or _SAME_METHOD(word.lower())
        )
    }


def _one_alike(text: str, names: Sequence[str]) -> str | None:
    alike = [name for name in names if plain_name(name) == plain_name(text)]
    return text if text in names else alike[0] if len(alike) == 1 else None


def reports_a_crack(remark: str) -> bool:
    return _still_cracked(remark) or _states(remark, rf"{_CRACK}|^(?:reject|fail)(?:ed)?$")


def _still_cracked(remark: str) -> bool:
    """A crack may be an old one, and still be there."""
    return _affirms(remark, _GROWN) or _affirms(remark, _STILL_THERE)


def _affirms(remark: str, words: re.Pattern[str]) -> bool:
    clauses = (c for c in _clauses(remark) if not (_DENIED.search(c) or c.startswith("if ")))
    return any(map(words.search, clauses))


def leaves_a_crack(remark: str) -> bool:
    """Whether it says that a repair is still to come, or did not remove the crack."""
    return _affirms(remark, _STILL_THERE) or any(map(_UNFINISHED.search, _clauses(remark)))


@lru_cache(maxsize=1024)
def reports_a_sighting(remark: str) -> bool:
    """As `reports_a_crack`, for text that may also say how a detail could fail."""
    if _SUPPOSED.search(_CLAUSE.split(remark)[0]):
        return False
    return _still_cracked(remark) or _states(
        remark,
        r"\bcrack\w*\b.* (?:found|detected|seen|observed|noted|reported)|found .*crack|^cracked$|"
        r"\d ?mm (?:long |deep )?crack|crack.*\d ?mm (?:long|deep)|linear indication|"
        r"^(?:known|existing) crack|^crack(?:ed)? (?:in )?(?:19|20)\d\d\b",
    )


def reports_a_find(note: str) -> bool:
    """As `reports_a_crack`, for text that may also be a title such as "Crack depths in mm"."""
    return reports_a_sighting(note) or _states(note, "crack$")


def gives_no_size(text: str) -> bool:
    unsized = bool(_UNSIZED.fullmatch(_sentence(text)))
    return is_nothing(text) or unsized or result_of(text).result == "none"


def dimensions_in(remark: str) -> set[str]:
    """Whether it speaks of a crack's "depth" or "length"."""
    return {name for name, words in _DIMENSIONS.items() if re.search(words, _sentence(remark))}


def reports_a_breach(remark: str) -> bool:
    """Whether it says that a crack has grown through the wall."""
    return _states(
        remark,
        r"\bthrough (?:wall|thickness)(?: crack\w*)?$|through crack|\bsevered$|"
        r"(?:member|brace) flooded",
    )


def reports_a_repair(remark: str) -> bool:
    made = _states(remark, r"\b(?:repaired|ground out|re ?welded|weld repair)\b")
    return made and not leaves_a_crack(remark)


def reports_no_access(remark: str) -> bool:
    return bool(remark and (_LIMITED.search(_sentence(remark)) or _PART_INSPECTED.search(remark)))


def _states(remark: str, pattern: str) -> bool:
    """A clause that is hedged hides those after it, as in "no pitting, cracks or dents"."""
    clauses = (c if _DENIED.search(c) else _CIRCUMSTANCE.sub("", c) for c in _clauses(remark))
    plain = itertools.takewhile(lambda clause: not _HEDGED.search(clause), clauses)
    return not re.search(r": ?(?:no|nil)", remark, re.I) and any(
        re.search(pattern, clause) for clause in plain
    )
