"""What a plan promises, and advice on a run, in words."""

from decimal import Decimal

from hh_mpc.fixed_point import FixedPoint
from hh_mpc.text import counted
from protocols.planning.plan import Plan

NOT_PRIVATE = "Nothing is private in single-process mode, where one process reads both inputs."
BLANK_VECTOR = "{name}: it is empty, so it is read as {length:,} zeros."
LARGE_RUN = (
    "With bounds of {:,} and {:,} keys, this run will send about {} in both directions together."
)
DISTANCE_TAKEN = (
    "To save traffic on the norm, this run adds a statistical distance of up to {}. With "
    "--max-distance 0 on both sides it takes none; --plan shows what that costs."
)
BEYOND_A_RUN = (
    "This is only a plan: a run takes at most {:,} entries of a party, and this one has {:,}."
)
IF_MORE_PLACES = (
    " If the peer's totals need more decimal places, it learns whether this party's are within "
    "2^40 of the last place; --decimals hides that."
)
OWN_CURRENCY = "Your values are in {}. The peer's are added as they are, whatever their unit."
UNDATED = (
    "Only one of the two series has dates, so the other is taken to start at {start} too, "
    "with a step of {step}."
)


def counts_hint(both_known: bool) -> str:
    premise = "Your values are never negative. If the same holds for the other party,"
    if both_known:
        premise = "No value is negative, so"
    return (
        f"{premise} --method counts is much cheaper, and reveals each party's own norm "
        "in place of the sum's."
    )


def guarantee(plan: Plan, fixed_point: FixedPoint | None, min_value: Decimal) -> str:
    """First which terms these are, then how exact their values are, and only then the norms."""
    parameters = plan.parameters
    top, factor = parameters.top, f"{float(1 + parameters.epsilon):.7g}"
    which = f"These are the true top terms of the sum, up to {top}, ranked by magnitude"
    if parameters.method != "exact":
        which = (
            "These are the true top terms of the sum, ranked by magnitude; the list stops "
            f"short of {top} if the next is small beside all the rest"
        )
    sentences = [which]
    if parameters.min_value:
        sentences.append(f"Terms below {min_value:,f} in magnitude are left out")
    if fixed_point:
        unit = f"{fixed_point.decode(1):g}"
        sentences.append(f"Coefficients are within {unit} of exact, and are ranked as rounded")
    if parameters.keys_only:
        sentences.append("Values are not shown")
    elif not fixed_point:
        sentences.append("Values are exact")
    if parameters.method != "exact":
        sentences.append(
            f"{'Before any are left out, both' if parameters.min_value else 'Both'} the squared ℓ2 "
            f"error and the ℓ1 error are at most {factor} times those of the best "
            f"{counted(top, 'term')}{', up to the rounding' if fixed_point else ''}"
        )
    if parameters.error:
        sentences.append(f"The true ℓ2 error is 1 to {factor} times the estimate")
    sentences.append(f"All this holds except with probability 2^-{parameters.security}")
    return ". ".join(sentences) + "."


def in_one_process(revealed: str) -> str:
    return f"{NOT_PRIVATE[:-1]}; between two parties, {revealed[0].lower()}{revealed[1:]}"


def no_result(receiver: int | None) -> str:
    return f"The run is complete. As agreed, only party {receiver} has the result."


def short_list_note(plan: Plan, found: int, may_round: bool) -> str:
    """Why the list is short, as far as this party can know, and what to try next."""
    parameters = plan.parameters
    start = f"Only {found} of {counted(parameters.top, 'term')}"
    if found == parameters.length:
        return f"{start}: the vector has no other position, so no option gives more."
    if parameters.method == "exact":
        if parameters.min_value:
            return f"{start}: every other entry is below --min-value. For more, lower it."
        if may_round:
            others = "coefficients" if parameters.guard_bits else "entries"
            return f"{start}: all other {others} round to zero; more --decimals may give more."
        return f"{start}: every other entry of the sum is zero, so no option gives more."
    small, remedy = "zero", ""
    if parameters.min_value:
        small, remedy = "below --min-value", "lower --min-value, "
    return (
        f"{start}: the next one is {small}, or too small beside all the rest for this method. "
        f"For more, {remedy}use --method exact, or give a smaller --epsilon than "
        f"{float(parameters.epsilon):.3g}; --plan shows what that costs."
    )
