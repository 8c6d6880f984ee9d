"""What `--plan` prints: a run's sizes, cost and claims, without connecting."""

from collections.abc import Sequence
from typing import Any

from hh_mpc.errors import InputError
from hh_mpc.fixed_point import FixedPoint
from hh_mpc.inputs.options import MAX_KEYS
from hh_mpc.output.privacy import distances, reveals
from hh_mpc.output.statements import guarantee
from hh_mpc.run.agreement import describe_input, plan_for
from hh_mpc.run.holding import fixed_point_for
from hh_mpc.run.session import Session
from protocols.cost import predict
from protocols.planning.plan import Plan
from protocols.planning.sizes import sizes


def preview(
    session: Session, sources: Sequence[Any], party: int, peer_keys: int | None
) -> dict[str, Any]:
    """From both inputs, from one, or from none and just a length or a bound on keys."""
    holdings = session.read_both(sources) if len(sources) == 2 else list(map(session.read, sources))
    length = holdings[0].length if holdings else session.reading.length
    if session.settings.basis and length is None:
        raise InputError("--basis needs a vector: name a file, or give --length")
    fixed_point = fixed_point_for(session.settings, length)
    if len(holdings) == 2:
        return _facts(session.plan_for_both(*holdings), length, fixed_point)

    size = fixed_point.basis.size if fixed_point else length
    own = holdings[0].bound if holdings else session.settings.max_keys or size
    if own is None or min(own, size or own) > MAX_KEYS:
        raise InputError("--plan needs this party's bound on its keys: give a file or --max-keys")
    if peer_keys is not None and not 1 <= peer_keys <= MAX_KEYS:
        raise InputError(f"--peer-keys is a whole number from 1 to {MAX_KEYS:,}, not {peer_keys}")
    own, peer = (min(bound, size or bound) for bound in (own, peer_keys or own))
    plan = plan_for(session.settings, length, (peer, own) if party else (own, peer))
    return _facts(plan, length, fixed_point)


def _facts(plan: Plan, length: int | None, fixed_point: FixedPoint | None) -> dict[str, Any]:
    parameters, cost = plan.parameters, predict(plan)
    return {
        "method": parameters.method,
        "input": describe_input(length),
        "parameters": {
            "top": parameters.top,
            "epsilon": float(parameters.epsilon),
            "security": parameters.security,
        },
        "sizes": sizes(plan),
        "predicted": {"traffic_bytes": round(cost.traffic), "rounds": cost.rounds},
        "failure_bound": plan.failure,
        "distance": {
            what.replace(" ", "_"): chance for what, chance in distances(plan, fixed_point).items()
        },
        "guarantee": guarantee(plan, fixed_point),
        "reveals": reveals(plan, fixed_point),
    }
