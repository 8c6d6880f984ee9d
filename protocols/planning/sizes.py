"""A plan's main sizes, under the names that `--plan` prints."""

from protocols.planning.estimator_shape import EstimatorShape
from protocols.planning.plan import Plan


def sizes(plan: Plan) -> dict[str, int]:
    sizes = {"index_bits": plan.widths.index}
    for party, bound in enumerate(plan.parameters.entries):
        sizes[f"keys_of_party_{party}"] = bound
    if sketch := plan.sketch:
        sizes |= {"sketch_rows": sketch.rows, "sketch_buckets": sketch.buckets}
        sizes |= {"sketch_kept": sketch.heats, "sketch_votes": sketch.votes}
    if plan.candidates:
        sizes["candidates"] = plan.candidates
        sizes["tables_by_pir"] = sum(lookup.retrieval.pir for lookup in plan.lookups)
    if exact := plan.exact:
        if exact.join:
            sizes |= {"bins": sum(exact.join.batch_bins), "bin_size": 1}
        sizes |= {"groups": exact.groups.count, "finalists": exact.groups.finalists}
    if plan.sketch:
        sizes |= _rows("norm", plan, plan.loop_estimator)
    if plan.parameters.error:
        sizes |= _rows("error", plan, plan.error_estimator)
    return sizes


def _rows(name: str, plan: Plan, estimator: EstimatorShape | None) -> dict[str, int]:
    """The rows that an energy is drawn from, and their length. An exact one has a single row."""
    rows, length = 1, plan.energy.length if plan.energy else 0
    if estimator:
        rows, length = estimator.rows, estimator.length
    elif plan.samples:
        rows, length = plan.samples.count, 1
    return {f"{name}_rows": rows, f"{name}_row_length": length}
