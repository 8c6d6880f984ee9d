"""A plan's main sizes, under the names that `--plan` prints."""

from dataclasses import asdict
from typing import Any

from protocols.planning.plan import Plan


def sizes(plan: Plan) -> dict[str, Any]:
    sizes: dict[str, Any] = {"index_bits": plan.index_bits}
    sizes |= {
        f"keys_of_party_{party}": bound for party, bound in enumerate(plan.parameters.entries)
    }
    if plan.sketch:
        sizes |= {
            f"sketch_{name}": asdict(plan.sketch)[name] for name in ("rows", "buckets", "kept")
        }
    if plan.candidates:
        sizes["candidates"] = plan.candidates
        sizes["tables_by_pir"] = sum(lookup.retrieval.pir for lookup in plan.lookups)
    if plan.bins:
        sizes |= {"bins": plan.bins.count, "bin_size": sum(plan.bins.capacity)}
    for name, shape in (("norm", plan.loop_estimator), ("error", plan.error_estimator)):
        if shape:
            sizes |= {f"{name}_rows": shape.rows, f"{name}_row_length": shape.length}
    return sizes
