"""A plan's main sizes, under the names that `--plan` prints."""

from protocols.planning.estimator_shape import EstimatorShape
from protocols.planning.exact_shape import EnergyShape
from protocols.planning.plan import CountsPlan, ExactPlan, Plan, SketchPlan
from protocols.planning.sample_shape import SampleShape


def sizes(plan: Plan) -> dict[str, int]:
    sizes = {"index_bits": plan.widths.index}
    for party, bound in enumerate(plan.parameters.entries):
        sizes[f"keys_of_party_{party}"] = bound
    match plan:
        case SketchPlan(sketch=sketch):
            sizes |= {"sketch_rows": sketch.rows, "sketch_buckets": sketch.buckets}
            sizes |= {"sketch_kept": sketch.heats, "sketch_votes": sketch.votes}
            sizes |= _candidates(plan) | _rows("norm", plan.norm)
        case CountsPlan():
            sizes |= _candidates(plan)
        case ExactPlan(shape=exact):
            if exact.join:
                sizes |= {"bins": sum(exact.join.batch_bins), "bin_size": 1}
            sizes |= {"groups": exact.groups.count, "finalists": exact.groups.finalists}
    return sizes | (_rows("error", plan.error) if plan.error else {})


def _candidates(plan: SketchPlan | CountsPlan) -> dict[str, int]:
    by_pir = sum(lookup.retrieval.pir for lookup in plan.lookups)
    return {"candidates": plan.candidates, "tables_by_pir": by_pir}


def _rows(name: str, way: EnergyShape | SampleShape | EstimatorShape) -> dict[str, int]:
    """The rows that an energy is drawn from, and their length. An exact one has a single row."""
    match way:
        case EnergyShape():
            rows, length = 1, way.length
        case SampleShape():
            rows, length = way.count, 1
        case EstimatorShape():
            rows, length = way.rows, way.length
    return {f"{name}_rows": rows, f"{name}_row_length": length}
