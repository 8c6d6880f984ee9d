"""From the protocol's answer to a result in the user's words and units."""

from collections.abc import Iterator, Sequence
from typing import Any

from hh_mpc.inputs.composite import key_parts
from hh_mpc.inputs.options import MAX_VALUE
from hh_mpc.output import privacy, statements
from hh_mpc.result import Cost, Result, Term
from hh_mpc.run.agreement import Agreement, from_units
from hh_mpc.run.holding import Holding
from hh_mpc.run.watcher import Watcher
from hh_mpc.text import human_bytes, rounded_up
from protocols.cost import AFFORDABLE_BYTES, predict
from protocols.planning.plan import Plan
from protocols.run import Answer


def notes_before(agreement: Agreement, plan: Plan, holdings: Sequence[Holding]) -> Iterator[str]:
    """What is worth saying once the plan is known, before the wait."""
    for holding in holdings:
        if holding.announcement.blank and agreement.length:
            yield statements.BLANK_VECTOR.format(name=holding.loaded.name, length=agreement.length)
    if len(holdings) == 1:
        if unit := holdings[0].loaded.unit:
            yield statements.OWN_CURRENCY.format(unit)
        if (traffic := predict(plan).traffic) > AFFORDABLE_BYTES:
            yield statements.LARGE_RUN.format(*plan.parameters.entries, human_bytes(traffic))
    if plan.distance:
        yield statements.DISTANCE_TAKEN.format(rounded_up(plan.distance))
    first, second = agreement.announcements
    dates = agreement.dates
    if dates and not all(each.timeline or each.blank for each in (first, second)):
        yield statements.UNDATED.format(start=dates.start_text, step=dates.step_text)
    if fixed_point := agreement.fixed_point:
        if fixed_point.basis.padding:
            yield fixed_point.basis.padding
    elif plan.parameters.method == "sketch" and all(each.lowest == 0 for each in holdings):
        yield statements.counts_hint(both_known=len(holdings) == 2)


def result_of(
    answer: Answer,
    agreement: Agreement,
    plan: Plan,
    holdings: Sequence[Holding],
    notes: tuple[str, ...],
    steps: dict[str, Cost],
    watcher: Watcher,
) -> Result:
    terms = None
    if answer.terms is None:
        notes += watcher.say(statements.no_result(agreement.settings.result_to))
    else:
        terms = tuple(_terms(answer.terms, agreement))
        if len(terms) < plan.parameters.top:
            notes += watcher.say(statements.short_list_note(plan, len(terms), agreement.may_round))
    return Result(
        terms=terms,
        method=plan.parameters.method,
        parameters=reported_parameters(agreement),
        error=answer.error and answer.error / 10**agreement.decimals,
        notes=tuple(note for each in holdings for note in each.loaded.notes) + notes,
        cost=sum(steps.values(), Cost()),
        steps=steps,
        columns=_columns(holdings, agreement.settings.difference),
        **claims(agreement, plan),
    )


def reported_parameters(agreement: Agreement) -> dict[str, Any]:
    settings, decimals = agreement.settings, agreement.decimals
    most = MAX_VALUE if settings.basis else MAX_VALUE // 10 ** max(decimals, 0)
    threshold = settings.min_value
    reported: dict[str, Any] = {
        "top": settings.top,
        "epsilon": float(settings.exact_epsilon),
        "security": settings.security,
        "max_value": min(settings.max_value, most),
        "decimals": decimals,
        "result_to": settings.spelled_result_to,
        "keys_only": bool(settings.keys_only),
        "min_value": int(threshold) if threshold == int(threshold) else float(threshold),
        "max_distance": settings.max_distance,
    }
    if agreement.length is not None:
        reported["length"] = agreement.length
    if settings.basis:
        reported["basis"] = settings.basis
    if timeline := agreement.timeline:
        reported |= {"start": timeline.start.isoformat(), "step": timeline.step_text}
        if timeline.months:
            reported["step_months"] = timeline.months
        else:
            reported["step_seconds"] = timeline.step.total_seconds()
    return reported


def claims(agreement: Agreement, plan: Plan) -> dict[str, Any]:
    """What a plan and its result both state, under the same names."""
    distances = privacy.distances(plan, agreement.fixed_point)
    return {
        "distance": {what.replace(" ", "_"): chance for what, chance in distances.items()},
        "choices": " ".join(privacy.choices(plan)),
        "guarantee": statements.guarantee(
            plan, agreement.fixed_point, agreement.settings.min_value
        ),
        "reveals": _reveals(agreement, plan),
    }


def _reveals(agreement: Agreement, plan: Plan) -> str:
    """What the protocol reveals, and then what the announcements do beyond its sizes."""
    told = []
    if agreement.settings.places is None and agreement.decimals:
        places = (each.decimals for each in agreement.announcements)
        told.append("the decimal places that each party's totals need ({} and {})".format(*places))
        limit = agreement.tighter_limit(agreement.decimals)
        told += (
            f"that party {party}'s totals are within ±{limit:,}, or it would stop (--decimals "
            "hides both)"
            for party, each in enumerate(agreement.announcements)
            if limit and each.decimals < agreement.decimals and not each.blank
        )
    if agreement.dates:
        told.append("the start and the step of the series")
    told += (
        f"that party {party}'s input is empty"
        for party, each in enumerate(agreement.announcements)
        if each.blank
    )
    also = f" Both also learn {', and '.join(told)}." if told else ""
    return privacy.reveals(plan, agreement.fixed_point) + also


def _terms(found: Sequence[tuple[Any, int | None]], agreement: Agreement) -> Iterator[Term]:
    fixed_point, timeline = agreement.fixed_point, agreement.timeline
    for key, units in found:
        if fixed_point:
            coefficient = None if units is None else fixed_point.decode(units)
            yield Term(key, coefficient, fixed_point.basis.label(key, timeline))
        else:
            value = None if units is None else from_units(units, agreement.decimals)
            parts = key_parts(key) if isinstance(key, str) and agreement.shape.parts > 1 else None
            yield Term(key, value, timeline.label(key) if timeline else None, parts)


def _columns(holdings: Sequence[Holding], difference: bool) -> dict[str, Any]:
    """This party's own names. Of two inputs, the first that has any gives them."""
    inputs = [holding.loaded for holding in holdings]
    named = next((each for each in inputs if any(each.key_names + each.value_names)), inputs[0])
    units = {each.unit for each in inputs if each.unit}
    negated = ("own", "second")[len(holdings) - 1] if holdings[-1].negated else None
    return {
        "key": list(named.key_names),
        "value": list(named.value_names),
        "unit": units.pop() if len(units) == 1 else None,
        "negated": negated or ("second" if difference else None),
    }
