"""What `--plan` prints: a run's sizes, cost and claims, without connecting."""

from collections.abc import Sequence
from typing import Any

from hh_mpc.errors import InputError
from hh_mpc.inputs.options import MAX_PLANNED_LENGTH, USUAL_DECIMALS, ReadOptions
from hh_mpc.output import statements
from hh_mpc.run.agreement import Agreement, agree_alone, beside_a_like_peer, has_pir, plan_for
from hh_mpc.run.announcement import Announcement
from hh_mpc.run.memory import Allowance
from hh_mpc.run.outcome import claims, reported_parameters
from hh_mpc.run.reading import read, read_both
from hh_mpc.run.settings import Settings
from hh_mpc.run.watcher import Watcher
from hh_mpc.run.working import own_workers
from protocols.cost import predict
from protocols.planning.sizes import sizes

_HANDSHAKES = 2  # a round for the settings, and one for the plan


def preview(
    sources: Sequence[Any],
    settings: Settings,
    reading: ReadOptions,
    party: int,
    peer_keys: int | None,
    watcher: Watcher,
) -> dict[str, Any]:
    """From both inputs, from one, or from none and just a length or a bound on keys."""
    allowance = Allowance.of(settings, reading)
    if len(sources) == 2:
        with own_workers(settings, reading, watcher) as workers:
            first, second = read_both(sources, settings, reading, watcher, workers, only_plan=True)
            allowance = allowance.with_keys(first.entries, second.entries)
        names = first.loaded.name, second.loaded.name
        return _facts(
            agree_alone(settings, first.announcement, second.announcement, names), allowance, (0, 1)
        )
    if sources:
        with own_workers(settings, reading, watcher) as workers:
            holding = read(sources[0], settings, reading, party, watcher, workers, only_plan=True)
            own, allowance = holding.announcement, allowance.with_keys(holding.entries)
    else:
        own = _without_data(settings, reading.length, party)
    if peer_keys is not None and not 1 <= peer_keys <= settings.most_keys:
        raise InputError(
            f"--peer-keys is a whole number from 1 to {settings.most_keys:,}, not {peer_keys}"
        )
    agreement = beside_a_like_peer(settings, own, party, peer_keys)
    facts, most = _facts(agreement, allowance, [party]), USUAL_DECIMALS[-1]
    if settings.places is None and own.decimals < most and agreement.tighter_limit(most):
        facts["reveals"] += statements.IF_MORE_PLACES
    if own.keys > settings.most_keys:
        facts["note"] = statements.BEYOND_A_RUN.format(settings.most_keys, own.keys)
    return facts


def _without_data(settings: Settings, length: int | None, party: int) -> Announcement:
    if settings.basis and length is None:
        raise InputError("--basis needs a vector: name a file, or give --length")
    bound = min(filter(None, (settings.max_keys, settings.size_of(length))), default=None)
    if bound is None:
        raise InputError("--plan needs this party's bound on its keys: give a file or --max-keys")
    if bound > MAX_PLANNED_LENGTH:
        raise InputError(
            f"--plan takes a dense vector of at most 2^{MAX_PLANNED_LENGTH.bit_length() - 1} "
            f"entries, not {bound:,}; for a sparse one, give --max-keys"
        )
    key_bytes, decimals = settings.key_bytes(party, bound), settings.places or 0
    return Announcement(bound, key_bytes, length, decimals=decimals, has_pir=has_pir(settings))


def _facts(agreement: Agreement, allowance: Allowance, parties: Sequence[int]) -> dict[str, Any]:
    plan = plan_for(agreement)
    cost = predict(plan)
    return {
        "method": plan.parameters.method,
        "input": agreement.shape.kind,
        "parameters": reported_parameters(agreement),
        "sizes": sizes(plan),
        "predicted": {
            "traffic_bytes": round(cost.traffic),
            "rounds": cost.rounds + _HANDSHAKES,
            "memory_bytes": max(allowance.forecast(plan, party) for party in parties),
        },
        "failure_bound": plan.failure,
    } | claims(agreement, plan)
