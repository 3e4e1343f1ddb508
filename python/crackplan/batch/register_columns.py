"""What each column of a register means, and the changes that a row makes to the study."""

from __future__ import annotations

import os
import re
from collections import defaultdict
from typing import Any

from crackplan.batch.names import FILE_KEYS, KeyNames
from crackplan.batch.register_leftovers import LIVES, LOADS, account_for, in_other_units, pairs_of
from crackplan.errors import StudyError
from crackplan.io.cells import Cell, is_dash, is_nothing, normalized
from crackplan.io.headers import Column, by_names, plain_name, split_header
from crackplan.io.ids import ID_NAMES, LABEL_NAMES
from crackplan.io.layout import TableKind, read_table
from crackplan.io.log_columns import is_for_a_log, is_log, log_meaning
from crackplan.io.lookups import lookups_in
from crackplan.io.numerals import is_numeral
from crackplan.io.problems import collecting, keep_one, listing, rows_named
from crackplan.io.studies import parse_override
from crackplan.io.tables import Row, Table
from crackplan.io.times import Times
from crackplan.model import Study
from crackplan.model.keys import Key, describe, stated_values
from crackplan.model.uncertain import is_random
from crackplan.validation import units

LIFE, FACTOR, SCF = "loading.design_life", "loading.fatigue_factor", "loading.scf"
LONGEST_LIFE = 1e9  # years: the most that a study takes, and as good as endless
MEMBERSHIPS = ("family", "group")

_OWN_NAMES = by_names(
    {"id": ID_NAMES, "label": LABEL_NAMES, "family": "", "group": "redundancy group"}
)
# Bare names that a register may well use in their everyday sense.
_EVERYDAY = re.compile(
    "name|reference|standard|environment|value|shape|scale|size|slope|effect|repair|failure|"
    "location|time|start|years|catalog|growth|curve|law|low|high|plan|findings|class|category|"
    "fat|sn|t|life|lifetime|inservice|installed|commissioned|built|decommissioning|today|"
    "exponent"
)
_TIME_KEY = re.compile(r"in_service|end_of_service|today|.*\.(time|start)")
_MONEY_KEY = re.compile(r"costs\.(repair|failure)|.*[._]cost")
_ENDLESS = re.compile(r"\+?(inf(inite|inity)?\.?|∞|unlimited|endless|no damage)", re.IGNORECASE)
_AT_LEAST = re.compile(r"(?:>=?|≥|over|more than) ?(.+)|(.+?) ?\+", re.IGNORECASE)
_CLASS_WORDS = re.compile(r"\b(class|curve|category|cat|detail|s-?n)\b\.?|^fat", re.IGNORECASE)
_CODE_FACTORS = {"1", "1.5", "2", "3", "5", "6", "10"}  # what the offshore standards require
_LONGEST_SERVICE = 200  # years that a steel structure is ever asked to last
_SAMPLE = 50  # rows that show whether an everyday name is meant as a key


class RegisterColumns:
    """Reads a register's header. Its faults refuse the whole register."""

    def __init__(self, path: str | os.PathLike[str], template: Study) -> None:
        self._template = template
        self.names = KeyNames(template)
        self._lookup_tables = {h: w for h, w in template.lookup.items() if not is_for_a_log(w)}
        self._looked_up = {plain_name(header) for header in self._lookup_tables}
        kind = TableKind("register", self._meaning, "id and study keys", _is_register)
        self.table = table = read_table(path, kind, template.columns)
        self.id = table.use(table.id or table.require("id"), "id")
        if sum(plain_name(column.name) == "id" for column in table.meaning("id")) > 1:
            table.column("id")  # which refuses them
        if not table.rows:
            raise table.error("there are no rows under the header; add one for each detail.")
        self._lookups = lookups_in(table, self._lookup_tables)
        for lookup in self._lookups:
            if lookup.column.index != self.id.index:
                table.use(lookup.column, f"lookup.{lookup.header}")
        self._memberships = {name: table.column(name) for name in MEMBERSHIPS}
        for name, column in self._memberships.items():
            if column:
                table.use(column, name)
        self.keys: dict[Column, str] = {}
        self._about: dict[str, Key] = {}
        self._times = Times(table, [])
        self._settle(self._candidates())
        self._times = Times(table, [c for c, key in self.keys.items() if _TIME_KEY.fullmatch(key)])
        problems: list[str] = []
        for column, key in list(self.keys.items()):
            with collecting(problems):
                self._check(column, key)
        table.refuse(problems)
        self._read_beside_a_life()
        for column, key in self.keys.items():
            table.use(column, key)
        self._check_lookups()
        self._check_aliases()
        looked_up = (key for each in self._lookups for changes in each.changes for key in changes)
        self.set_keys = {*self.keys.values(), *looked_up}
        account_for(table, self.keys, self.set_keys, self.names, template)
        self.carried = [c for c in table.columns if c not in self.keys and c.index != self.id.index]

    def changes(self, row: Row, problems: list[str]) -> dict[str, Any]:
        """The keys that a row sets, with its `family` and `group`. A cell comes before a lookup."""
        changes: dict[str, Any] = {}
        for lookup in self._lookups:
            with collecting(problems):
                for key, value in lookup.read(row).items():
                    if changes.setdefault(key, value) != value:
                        complaint = f"its lookup and another set {key} differently; keep one"
                        raise row.problem(lookup.column, complaint)
        for column, key in self.keys.items():
            cell = row.cells[column.index]
            # Elsewhere a dash may mean no damage or no inspection, and so is refused.
            if cell != "" and not (is_dash(cell) and (key == SCF or _MONEY_KEY.fullmatch(key))):
                try:
                    changes |= self._change(row, column, key)
                except StudyError as error:
                    problems += error.problems
        for name, member in self._memberships.items():
            if member and not is_nothing(row.cells[member.index]):
                changes[name] = row.text(member)
        if SCF in changes and self._has_a_life(changes):
            del changes[SCF]
            self.table.note("a stated life already includes the SCF, which is not applied again.")
        return changes

    def sources(self, row: Row) -> list[tuple[Column, str]]:
        """Each key that a row sets, with the column that it comes from."""
        listed = (each for each in self._lookups if each.lists(row))
        filled = [(column, key) for column, key in self.keys.items() if row.text(column)]
        return filled + [(each.column, key) for each in listed for key in each.read(row)]

    def _meaning(self, name: str) -> str | None:
        keys = self.names.meanings(name)
        if (of_a_log := log_meaning(name)) in ("date", "time", "result"):
            return f"log {of_a_log}"  # these tell a sheet of findings from the register
        own = _OWN_NAMES(name) or next(iter(keys), None) or self.names.loose_meaning(name)
        return own or ("lookup" if name in self._looked_up else None)

    def _candidates(self) -> dict[str, list[Column]]:
        """The columns that may set each key."""
        found = defaultdict(list)
        problems = []
        for column in self.table.unused():
            if column.set_aside:
                continue
            keys = self.names.meanings(column.name)
            keys = keys or [*filter(None, [self.names.loose_meaning(column.name)])]
            if len(keys) > 1:
                choices = ", ".join(keys[:6]) + (", ..." if len(keys) > 6 else "")
                problems.append(
                    f"column {column.header!r} may mean {choices}; use one of those names, or to "
                    "carry it through unused, put # before its name."
                )
            elif keys:
                self._about[keys[0]] = _describe(keys[0])
                if column.mapped or self._is_meant(column, keys[0]):
                    found[keys[0]].append(column)
            elif column.mapped and not (column.meaning or log_meaning(plain_name(column.name))):
                slip = self.names.slip_for(column.name)
                problems.append(
                    f"[columns] maps {column.header!r} to {column.name!r}, which is no study key; "
                    + (f"did you mean {slip}?" if slip else "`crackplan schema` lists them.")
                )
        self.table.refuse(problems)
        return found

    def _is_meant(self, column: Column, key: str) -> bool:
        """Whether the values of a column with an everyday name suit the key of that name."""
        name = plain_name(column.name)
        if key == "loading.cycles_per_year" and "year" not in name:
            return bool(units.rate_parts(column.unit)[1])
        if key == LIFE and "cycles" in column.unit.lower():
            return False
        if name == "wt":  # or a weight
            return units.measures(column.unit, "mm")
        others = {other.meaning for other in self.table.columns}
        if name == "maxstress":  # or just one end of the range
            return "growth.toughness" in {*others, *stated_values(self._template)}
        if name == "reference" and not (column.unit or "detail.geometry.coefficient" in others):
            return False  # the number of a drawing or a report
        if not _EVERYDAY.fullmatch(name):
            return True
        if key == LIFE and any(map(_ENDLESS.fullmatch, self.table.words(column))):
            return True
        if key in (LIFE, "in_service", "end_of_service", "today"):
            return self.table.has_numbers(column)
        if not any(self._suits(row, column, key) for row in self.table.rows[:_SAMPLE]):
            return False
        self.table.note(f"column {column.header!r} is read as {key}; if wrongly, rename it.")
        return True

    def _suits(self, row: Row, column: Column, key: str) -> bool:
        try:
            return bool(row.text(column) and self._template.replace(self._change(row, column, key)))
        except StudyError:
            return False

    def _settle(self, candidates: dict[str, list[Column]]) -> None:
        """Of columns for one key, the plainest name wins. The others are left over."""

        def plainness(column: Column) -> tuple[bool, ...]:
            name = plain_name(column.name)
            # Beside a calculated life, the "design life" is the one required.
            exact = bool(self.names.meanings(column.name))
            return column.mapped, name != "designlife", exact, name.startswith("hotspot")

        problems = []
        for key, columns in candidates.items():
            best = [c for c in columns if plainness(c) == max(map(plainness, columns))]
            if len(best) > 1 and (
                agreed := in_other_units(self.table, best, self._about[key].unit)
            ):
                best = [agreed]
            if len(best) > 1:
                pair = f"{best[0].header!r} and {best[1].header!r}"
                problems.append(f"columns {pair} both set {key}; {keep_one(best)}.")
            self.keys[best[0]] = key
        self.table.refuse(problems)

    def _check(self, column: Column, key: str) -> None:
        table, about, name = self.table, self._about[key], f"column {column.header!r}"
        if _TIME_KEY.fullmatch(key):
            return
        if about.holds in ("text", "flag"):
            if units.is_unit(column.unit) and column.unit != "-":
                raise StudyError(f"{name} holds words, so it takes no unit; drop it.")
            return
        unit = table.unit(column, about.unit)
        is_range = about.unit == "MPa" and key != "loading.max_stress"
        if is_range and (remark := table.amplitude_remark(column)):
            table.doubt(
                f"{remark}, but {name} is read as ranges. Double any amplitudes, then confirm "
                f'it under [columns] in the study: {column.quoted} = "{key}".'
            )
        numbers = any(is_numeral(row.text(column)) for row in table.rows)
        if numbers and is_random(stated_values(self._template).get(key)):
            table.note(
                f"{name} replaces the distribution of {key} with a fixed number, which drops "
                f"its scatter. To keep the scatter, name the column {key}.mean."
            )
        if units.is_currency(unit) and not self._template.report.currency:
            table.note(f"{name} is taken to be in the currency of the study's other costs.")

    def _read_beside_a_life(self) -> None:
        """A DFF and an SCF mean one thing alone, and another beside the detail's own load."""
        table = self.table
        columns = {key: column for column, key in self.keys.items()}
        loads = [c for c, key in self.keys.items() if key.startswith(LOADS) and key != FACTOR]
        if factor := columns.get(FACTOR):
            name = f"column {factor.header!r}"
            explicit = factor.mapped or "." in factor.name
            beside = any(row.text(factor) and row.text(c) for row in table.rows for c in loads)
            if beside and not explicit:
                del self.keys[factor]
                table.pass_over(factor)
                table.note(
                    f"beside {loads[0].header!r}, {name} is read as the required design factor, "
                    "and does not change the load. It is copied to the output, and the study's "
                    "[target] decides what is safe enough."
                )
            elif not explicit and len(table.rows) > 1 and _looks_required(table, factor):
                table.doubt(
                    f"{name} is read as each detail's fatigue life over its service life, but "
                    "looks like the required design factor. Add a column of calculated lives, or "
                    f'confirm it under [columns] in the study: {factor.quoted} = "{FACTOR}".'
                )
        concentrated = [column for column in loads if "hot spot" in column.wording]
        if (scf := columns.get(SCF)) and concentrated and not scf.mapped:
            del self.keys[scf]
            table.pass_over(scf)
            table.note(f"{concentrated[0].header!r} already includes the SCF in {scf.header!r}.")
        self._check_lives(columns, bool(loads))
        if not self._has_a_life(dict.fromkeys(self.keys.values())) and SCF not in columns:
            table.check_factors()
        empty = [row.number for row in table.rows if not any(map(row.text, loads))]
        if loads and empty and FACTOR not in self.keys.values():
            table.note(f"{rows_named(empty)}: no load or life is given, so the study's holds.")
        elif self.keys and (
            bare := [r.number for r in table.rows if not any(map(r.text, self.keys))]
        ):
            table.note(f"{rows_named(bare)}: no input is given, so the study's own values hold.")

    def _check_lives(self, columns: dict[str, Column], loaded: bool) -> None:
        """Some programs call the fatigue life the service life, and others the reverse."""
        table = self.table
        service, life = columns.get("service_life"), columns.get(LIFE)
        both = [column for column in (life, columns.get("loading.stress_range")) if column]
        if len(both) > 1 and all(all(map(row.text, both)) for row in table.rows):
            raise table.error(f"columns {listing(both)} each state the load; {keep_one(both)}.")
        if service and not (loaded or service.mapped):
            lives = [life for life, _ in pairs_of(table, service, service, "years")]
            if max(lives) > _LONGEST_SERVICE:
                table.doubt(
                    f"column {service.header!r} is read as the time that each detail must last, "
                    f"but reaches {max(lives):g} years. If it is the fatigue life, write "
                    f'{service.quoted} = "{LIFE}" under [columns] in the study.'
                )
        if life and plain_name(life.name) == "designlife" and len(table.rows) > 1:
            lives = [life for life, _ in pairs_of(table, life, life, "years")]
            if set(lives) == {self._template.service_life} and not life.mapped:
                table.doubt(
                    f"column {life.header!r} is read as each detail's fatigue life, but is the "
                    "service life in every row. Add a column of calculated lives."
                )

    def _check_lookups(self) -> None:
        """A lookup that finds no column would leave every detail with the study's own values."""
        table = self.table
        found = {lookup.header for lookup in self._lookups}
        for lookup in self._lookups:
            if empty := [row.number for row in table.rows if not row.text(lookup.column)]:
                name = f"column {lookup.column.header!r}"
                table.note(f"{rows_named(empty)}: {name} is empty, so the study's values hold.")
        for header, words in self._lookup_tables.items():
            if header in found:
                continue
            listed = {plain_name(word) for word in words}
            for column in table.unused():
                if not column.set_aside and listed & set(map(plain_name, table.words(column))):
                    table.doubt_column(column, f"it holds words of [lookup.{header}]")
            table.note(f"no column is named {header!r}, so [lookup.{header}] is not used.")

    def _check_aliases(self) -> None:
        """An entry of `[columns]` for a study key can only be meant for a register."""
        mapped = {plain_name(column.name) for column in self.table.columns if column.mapped}
        for header, target in self._template.columns.items():
            if "." in target and plain_name(split_header(target)[0]) not in mapped:
                self.table.note(f"no column is named {header!r}, which [columns] maps to {target}.")

    def _has_a_life(self, changes: dict[str, Any]) -> bool:
        if loads := [key for key in changes if key.startswith(LOADS)]:
            return any(key in LIVES for key in loads)
        loading = self._template.loading
        return loading.design_life is not None or loading.fatigue_factor is not None

    def _change(self, row: Row, column: Column, key: str) -> dict[str, Any]:
        table, about, text = self.table, self._about[key], row.text(column)
        if text[0] in "[{" and key != "title":
            if units.factor(table.unit(column, about.unit), about.unit) != 1:
                complaint = f"{text!r} cannot be converted; give the column in {about.unit}"
                raise row.problem(column, complaint)
            try:
                return {key: parse_override(f"{key}={text}")[1]}
            except StudyError as error:
                raise row.problem(column, error) from None
        if _TIME_KEY.fullmatch(key):
            return {key: self._times.read(row, column)}
        if about.holds == "flag":
            return {key: table.flag(row, column)}
        if about.holds == "number":
            number = (
                self._life(row, column) if key == LIFE else table.number(row, column, about.unit)
            )
            return {key: int(number) if number.is_integer() and abs(number) < 1e15 else number}
        return self._by_name(key, self.names.spelling(key, text))

    def _life(self, row: Row, column: Column) -> float:
        """Fatigue reports cut long lives short. A lower bound is safe to use as the life."""
        cell: Cell = row.cells[column.index]
        if isinstance(cell, str) and _ENDLESS.fullmatch(cell):
            return LONGEST_LIFE
        if isinstance(cell, str) and (bound := _AT_LEAST.fullmatch(normalized(cell))):
            self.table.note(f"a life given as a bound, such as {cell!r}, is taken at that bound.")
            cell = re.sub(r"[.,](?=000\b)", "", bound[1] or bound[2])  # >1,000 is not >1
        return min(self.table.number(row, column, "years", cell), LONGEST_LIFE)

    def _by_name(self, key: str, text: str) -> dict[str, str]:
        """A catalogue name goes to the key that leaves the rest of its table as it is."""
        if key == "growth" or key.endswith(".pod"):
            return {f"{key}.catalog": text}
        if key == "growth.law" and "/" in text:
            return {"growth.catalog": text}
        named = self._template.sn is not None and self._template.sn.curve.standard is not None
        if key == "sn.curve" and named and "/" not in text:
            return {"sn.curve.name": sn_class(text)}
        return {key: text}


def sn_class(text: str) -> str:
    """`Class F1`, `F1-curve` and `Cat. E′` as the catalogue names them."""
    return re.sub("[’′`´]", "'", _CLASS_WORDS.sub("", text)).strip(" -") or text


def _looks_required(table: Table, factor: Column) -> bool:
    named = plain_name(factor.name) in ("dff", "designfatiguefactor")
    return named and set(table.words(factor)) <= _CODE_FACTORS


def _describe(key: str) -> Key:
    if key.endswith(".modulus"):
        return Key("MPa", "", "number")
    about = Key("", "", "text") if key in FILE_KEYS or key.endswith(".file") else describe(key)
    return about._replace(unit="cost") if _MONEY_KEY.fullmatch(key) else about


def _is_register(meanings: frozenset[str]) -> bool:
    ids = meanings & {"id", "label"}
    of_a_log = frozenset(meaning.removeprefix("log ") for meaning in meanings)
    inputs = {meaning for meaning in meanings - ids if not meaning.startswith("log ")}
    return bool(ids and inputs) and not is_log(of_a_log)
