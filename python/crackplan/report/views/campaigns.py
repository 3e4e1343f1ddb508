"""The view of a campaign plan: the next campaign and its work list, then all that backs it."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import replace

from crackplan.analyses.campaigns.result import Baseline, DetailPlan, PlannedCampaign, Work
from crackplan.batch.campaigns import Campaigns, every_job
from crackplan.report import numbers
from crackplan.report.charts import Axis, Bars, Chart, Layer, Marker, Points
from crackplan.report.document import Document, Fact, Table, Verdict
from crackplan.report.times import time_axis, time_cell, time_heading
from crackplan.report.views import batch_rows
from crackplan.report.views import structure_parts as parts
from crackplan.report.views.evaluation import probability_of
from crackplan.report.views.fleet_charts import method_colours
from crackplan.report.views.structure_charts import group_charts
from crackplan.report.views.structure_parts import COST_PARTS, table_of

_MOST_CHARTED = 30  # details in the calendar
_ALL_BRANCHES = "They are averages over all possible findings."
_BELOW = 0.2  # of a row: keeps a repair clear of an inspection on the same date
_BASELINES = {"periodic": "Best periodic plan", "separate": "Each detail planned alone"}
_COST_COLOURS = (0, 2, 5, 1)  # a repair has the colour that it has in the calendar


def view(result: Campaigns) -> Document:
    """The terminal shows the next work list and the calendar. The report adds every record."""
    ranked = sorted(result.details, key=parts.urgency)
    return Document(
        question="When should we go out, and what should we inspect there?",
        headline=_headline(result),
        verdict=_verdict(result),
        facts=[*parts.facts(result), *_facts(result)],
        notes=[*_notes(result), *parts.notes(result)],
        charts=lambda: _charts(result),
        tables=[
            *(_work_list(result, campaign) for campaign in result.campaigns[:1]),
            _calendar(result),
            _costs(result),
            parts.groups(result, {}),
            parts.shared_inputs(result),
            _details(result, ranked),
            *(
                replace(_work_list(result, campaign), terminal_rows=())
                for campaign in result.campaigns[1:]
            ),
            *parts.group_years(result, in_terminal=False),
            parts.history(result),
            parts.register(result),
        ],
        accuracy=[
            Fact("Structures simulated", f"{result.structures:,}", "none was used for planning"),
            *parts.accuracy(result, result.precision_met),
        ],
    )


def detail_view(detail: DetailPlan) -> Document:
    """One detail of the result, shown by itself."""
    return Document(
        question="How safe is this detail under the campaigns?",
        headline=f"{detail.id}: failure probability {probability_of(detail.failure_probability)}.",
        tables=[parts.details([detail], {}, _ALL_BRANCHES)],
    )


def _ids(campaign: PlannedCampaign) -> list[str]:
    return list(dict.fromkeys(item.id for item in every_job(campaign)))


def _inspected(campaign: PlannedCampaign) -> list[str]:
    return [item.id for item in campaign.work if item.method is not None]


def _repaired(campaign: PlannedCampaign) -> list[str]:
    return [item.id for item in every_job(campaign) if item.method is None]


def _work_in_words(campaign: PlannedCampaign) -> str:
    """`inspect 3 details (A, B, C) and repair 1 detail (D)`."""
    return " and ".join(
        f"{verb} {numbers.count(len(ids), 'detail')} ({batch_rows.some(ids)})"
        for verb, ids in (("inspect", _inspected(campaign)), ("repair", _repaired(campaign)))
        if ids
    )


def _headline(result: Campaigns) -> str:
    display = result.study.display
    now = f"Repair {batch_rows.some(result.repair_now)} now. " * bool(result.repair_now)
    if not result.campaigns:
        end = display.time(result.study.service_life)
        is_enough = (
            result.target is None or result.target.verdict == "met" or result.target.withheld
        )
        return now + (
            f"No {'further ' * bool(now)}campaign is needed before the end of service ({end})."
            if is_enough
            else "No campaign is planned, and the targets are not shown to hold."
        )
    first = result.campaigns[0]
    return f"{now}Next campaign {display.at(first.time)}: {_work_in_words(first)}."


def _verdict(result: Campaigns) -> Verdict | None:
    verdict = parts.verdict(result)
    if verdict and result.missed_if_misses_persist:
        verdict = replace(verdict, condition="if misses are independent")
    worst = max(result.details, key=lambda detail: detail.breach_probability)
    if verdict is None or not worst.breach_probability:
        return verdict
    breach = (
        "After some findings no action is shown to keep a detail's target. That is likeliest for "
        f"{worst.id}, with probability {numbers.probability(worst.breach_probability, 2)}."
    )
    return replace(verdict, reason=f"{verdict.reason} {breach}")


def _facts(result: Campaigns) -> Iterator[Fact]:
    expected = numbers.number(result.expected_campaigns, 2)
    note = f"if nothing is found; {expected} on average over all possible findings"
    yield Fact("Campaigns", f"{len(result.campaigns):,}", note)
    for name, label in _BASELINES.items():
        baseline: Baseline = getattr(result.baselines, name)
        total = numbers.money(baseline.total, result.study.report.currency)
        yield Fact(label, total, _against(baseline, result.costs.total))


def _against(baseline: Baseline, total: float) -> str:
    missed = ", but that one misses a target" * (baseline.verdict == "not met")
    if not baseline.total or abs(total - baseline.total) <= 2 * baseline.standard_error:
        return f"this plan costs about the same{missed}"
    share = numbers.percent(abs(total / baseline.total - 1))
    return f"this plan costs {share} {'less' if total < baseline.total else 'more'}{missed}"


def _notes(result: Campaigns) -> Iterator[str]:
    if result.campaigns:
        yield (
            "After the campaign, add its findings to the log, set today in the study to its date, "
            "and run this again. It then says which cracks to repair, and when to come back."
        )
    if any(detail.target for detail in result.details):
        yield (
            "A detail's target is judged on average over all possible findings, and also if "
            "nothing is found. Its rule is made to keep the target after any finding."
        )
    if any(group.target for group in result.groups):
        yield (
            "A group's limit is judged on average over all possible findings. After bad ones it "
            "may be exceeded, so run this again after each campaign."
        )


def _work_list(result: Campaigns, campaign: PlannedCampaign) -> Table:
    study, by_id = result.study, {detail.id: detail for detail in result.details}
    jobs = every_job(campaign)
    details = [by_id[item.id] for item in jobs]
    prices = [_price(item, detail) for item, detail in zip(jobs, details, strict=True)]
    columns = {
        "Id": [item.id for item in jobs],
        "Method": [item.method or "(repair)" for item in jobs],
        batch_rows.with_unit("Cost", study.report.currency): prices,
    }
    later = ", if nothing is found before then" * (campaign is not result.campaigns[0])
    title = f"Work list for {study.display.time(campaign.time)}{later}"
    notes = []
    if campaign.then_repair:
        notes.append(
            f"Repair {batch_rows.some(campaign.then_repair)} after the inspections, even if they "
            "find nothing: a crack may have been missed, and a repair costs less than that risk "
            "or than another campaign."
        )
    if any(price.startswith("from") for price in prices):
        notes.append("A repair is of the cheapest kind that can mend the crack that is there.")
    return table_of(title, parts.with_carried(columns, details), " ".join(notes))


def _price(item: Work, detail: DetailPlan) -> str:
    if item.method is not None:
        return numbers.number(detail.study.methods[item.method].cost)
    cheapest, *others = detail.study.repair_kinds()
    return "from " * bool(others) + numbers.number(cheapest.cost)


def _calendar(result: Campaigns) -> Table:
    display, planned = result.study.display, result.campaigns
    columns = {
        time_heading(display): [time_cell(each.time, display) for each in planned],
        "Inspections": [f"{len(_inspected(each)):,}" for each in planned],
        "Repairs": [f"{len(ids):,}" * bool(ids) for ids in map(_repaired, planned)],
        "Details": [batch_rows.some(_ids(each)) for each in planned],
        "Probability of going out": [numbers.probability(each.probability, 2) for each in planned],
    }
    note = "A find changes the later campaigns. The probability allows for all possible findings."
    return table_of("Calendar, if nothing is found", columns, note)


def _costs(result: Campaigns) -> Table:
    baselines: list[Baseline] = [getattr(result.baselines, name) for name in _BASELINES]
    plans = [result.costs, *baselines]
    verdicts = [result.target and result.target.verdict, *(each.verdict for each in baselines)]
    columns = {"Plan": ["This plan", *map(str.capitalize, _BASELINES)]}
    for name in (*COST_PARTS, "total"):
        if any(costs := [getattr(plan, name) for plan in plans]):
            columns[name.capitalize()] = [numbers.number(cost) for cost in costs]
    columns["Target"] = [verdict or "" for verdict in verdicts]
    title = batch_rows.with_unit("Expected costs", result.study.report.currency)
    errors = [plan.standard_error / plan.total for plan in plans if plan.total]
    note = (
        "The periodic plan goes out at the best fixed interval and repairs every find. The "
        "separate plan treats each detail on its own. The totals have standard errors of up to "
        f"{numbers.percent(max(errors, default=0))}."
    )
    return replace(table_of(title, columns, note), highlight=[0])


def _details(result: Campaigns, ranked: Sequence[DetailPlan]) -> Table:
    due: dict[str, str] = {}
    for campaign in result.campaigns:
        for name in _ids(campaign):
            due.setdefault(name, time_cell(campaign.time, result.study.display))
    columns = {
        "Error": [parts.error_of(detail.failure_probability) for detail in ranked],
        "Next due": [due.get(detail.id, numbers.MISSING * bool(due)) for detail in ranked],
    }
    return parts.details(ranked, columns, _ALL_BRANCHES)


def _charts(result: Campaigns) -> Iterator[Chart]:
    work = {each.time: _ids(each) for each in result.campaigns}
    if work:
        yield _calendar_chart(result)
    if result.costs.total:
        yield _cost_chart(result)
    yield from group_charts(result, work)


def _calendar_chart(result: Campaigns) -> Chart:
    study = result.study
    at = study.display.time_value
    items = [(each.time, item) for each in result.campaigns for item in every_job(each)]
    every = list(dict.fromkeys(item.id for _, item in items))
    places = {name: place for place, name in enumerate(every[:_MOST_CHARTED])}
    layers: list[Layer] = [Bars(list(places), [0] * len(places), horizontal=True)]
    for method, colour in method_colours(item.method for _, item in items).items():
        own = [(at(t), places[i.id]) for t, i in items if i.method == method and i.id in places]
        if own:
            times, rows = zip(*own, strict=True)
            rows = tuple(row + _BELOW * (method is None) for row in rows)
            layers.append(Points(times, rows, method or "Repair", colour=colour))
    if study.today is not None:
        layers.append(Marker("x", at(study.today), "Today", event="today"))
    selection = f"Of {numbers.count(len(every), 'detail')}, the {len(places)} that are due first."
    return Chart(
        "Calendar, if nothing is found",
        time_axis(study, study.now),
        Axis(""),
        layers,
        note=selection if len(places) < len(every) else "",
    )


def _cost_chart(result: Campaigns) -> Chart:
    plans = {"This plan": result.costs}
    plans |= {name.capitalize(): getattr(result.baselines, name) for name in _BASELINES}
    layers = [
        Bars(list(plans), costs, name.capitalize(), horizontal=True, colour=colour)
        for name, colour in zip(COST_PARTS, _COST_COLOURS, strict=True)
        if any(costs := [getattr(plan, name) for plan in plans.values()])
    ]
    axis = Axis(batch_rows.with_unit("Expected, discounted cost", result.study.report.currency))
    return Chart("Costs beside two simpler plans", axis, Axis(""), layers)
