"""What a job reveals, in plain words, before any size is known."""

from decimal import Decimal

from hh_mpc.text import counted


def describe_job(
    *,
    top: int,
    method: str,
    result_to: int | None,
    keys_only: bool,
    min_value: Decimal,
    max_distance: float | None,
    error: bool,
    basis: str | None,
    places: int | None,
    negate: bool,
) -> list[str]:
    """Paragraphs. They state the most that any plan for these options reveals."""
    whole = "party 0's data minus party 1's" if negate else "the sum of the two parties' data"
    kind = f"{basis} coefficients" if basis else "entries"
    purpose = f"A job for hh-mpc. It finds the largest {kind} of {whole}, up to {top:,} of them."
    if min_value:
        purpose += f" Those below {min_value:,f} in magnitude are left out."

    who = "Each party" if result_to is None else f"Party {result_to}"
    learned = (
        f"{who} learns their keys and their values, and so, by subtracting its own part, the "
        "other party's value for each of those keys."
    )
    if keys_only:
        learned = f"{who} learns their keys in rank order. The result has no values."
    if result_to is not None:
        learned += f" Party {1 - result_to} learns nothing of the result, not even its length."

    if error:
        learned += f" {who} also gets an estimate of how much the list leaves out."

    further = "Beyond the result, the method exact reveals nothing of the keys or values."
    if beyond := _beyond_the_result(top, method, keys_only, bool(min_value), error):
        further = f"Beyond the result, {who.lower()} can infer at most {', and '.join(beyond)}."
    if max_distance != 0 and (error or method in ("auto", "sketch")):
        chance = f"of at most {max_distance}" if max_distance else "that --plan states"
        further += f" On large inputs more may show, by a chance {chance}."
    if basis:
        further += " Rounding in the basis may show more, by a chance that --plan states."

    public = (
        "Both parties learn a bound on the other's number of keys (by default the next power of "
        "two), whether its input is empty unless it gives max_keys, and a vector's length, start "
        "and step."
    )
    if places is None:
        public += (
            " They learn the decimal places that each one's totals need. The one that needs fewer "
            "also shows whether its largest total is within 2^40 of the other's last place (about "
            "1.1 million at 6 places), since it stops if not. Setting decimals here hides both."
        )
    public += " All this assumes that both follow the protocol."
    figures = (
        "This comment describes the options as they were written. For the file as it is now, with "
        "costs and exact figures, add --plan to the command that runs it."
    )
    return [purpose, learned, further, public, figures]


def _beyond_the_result(
    top: int, method: str, keys_only: bool, has_threshold: bool, error: bool
) -> list[str]:
    terms, beyond = f"all of the true top {counted(top, 'term')}", []
    if method != "exact" or (error and has_threshold):
        beyond.append(f"the keys of {terms}" if keys_only else f"{terms}, with their values")
    if keys_only:
        return beyond + ["how many of them are large beside the rest"] * (method != "exact")
    if method == "counts":
        beyond.append("the overall size of the other party's data (its Euclidean norm)")
    if error or method in ("auto", "sketch"):
        beyond.append("the overall size of the sum (its Euclidean norm)")
    return beyond
