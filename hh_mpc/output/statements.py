"""What a plan promises, and advice on a run, in words."""

from hh_mpc.fixed_point import FixedPoint
from hh_mpc.text import counted
from protocols.planning.plan import Plan

NOT_PRIVATE = "Nothing is private in single-process mode, where one process reads both inputs."
BLANK_VECTOR = (
    "The {ordinal} input is empty, so it is read as {length:,} zeros. "
    "Between two processes that needs --length {length}."
)


def counts_hint(both_known: bool) -> str:
    premise = "Your values are never negative. If the same holds for the other party,"
    if both_known:
        premise = "No value is negative, so"
    return (
        f"{premise} --method counts is much cheaper, and reveals each party's own norm "
        "in place of the sum's."
    )


def guarantee(plan: Plan, fixed_point: FixedPoint | None) -> str:
    parameters = plan.parameters
    factor = f"{float(1 + parameters.epsilon):.7g}"
    if parameters.method == "exact":
        claims = [f"these are the true top {parameters.top}, the best choice in both ℓ2 and ℓ1"]
    else:
        claims = [
            f"both the squared ℓ2 error and the ℓ1 error are at most {factor} times those of the "
            f"best {counted(parameters.top, 'term')}"
        ]
    if parameters.error:
        claims.append(f"the true ℓ2 error is 1 to {factor} times the estimate")
    values = "Values are exact, and"
    if fixed_point:
        values = (
            f"Coefficients are within {fixed_point.decode(1):g} of exact, and up to that rounding"
        )
    return f"{values} {', and '.join(claims)}, except with probability 2^-{parameters.security}."


def in_one_process(revealed: str) -> str:
    return f"{NOT_PRIVATE[:-1]}; between two parties, {revealed[0].lower()}{revealed[1:]}"


def short_list_note(plan: Plan, found: int) -> str:
    parameters = plan.parameters
    start = f"Only {found} of {counted(parameters.top, 'term')}"
    if found == parameters.length:
        return f"{start}: the vector has no other position, so no option gives more."
    if parameters.method == "exact":
        if parameters.guard_bits:
            return f"{start}: all other coefficients round to zero; more --decimals may give more."
        return f"{start}: every other entry of the sum is zero, so no option gives more."
    return (
        f"{start}: the next one {'rounds to' if parameters.guard_bits else 'is'} zero, or its "
        f"square is below 1/{float(1 / parameters.theta):.6g} of the energy that is left. "
        "A smaller --epsilon may give more, and --method exact stops only at a zero."
    )
