"""From settings and public sizes to a plan, alone or together with the peer."""

from hh_mpc.errors import InputError, PeerError
from hh_mpc.fixed_point import GUARD_BITS
from hh_mpc.inputs.options import MAX_KEYS
from hh_mpc.network.handshake import agree
from hh_mpc.run.holding import Holding, fixed_point_for
from hh_mpc.run.settings import Settings
from protocols.cost import choose_plan
from protocols.planning.parameters import ParameterError, Parameters
from protocols.planning.plan import Plan
from protocols.twoparty.channel import Channel
from protocols.twoparty.retrieval.transfer import pir_available


def plan_for(
    settings: Settings, length: int | None, bounds: tuple[int, int], peer_has_pir: bool = True
) -> Plan:
    """The plan for vectors of that length, or for text keys, and for each party's key bound."""
    has_pir = settings.pir is not False and pir_available()
    if settings.pir and not has_pir:
        raise InputError("--pir needs the package seal-python, which is not installed")
    fixed_point = fixed_point_for(settings, length)
    parameters = Parameters(
        entries=bounds,
        length=fixed_point.basis.size if fixed_point else length,
        method=settings.method,
        top=settings.top,
        epsilon=settings.exact_epsilon,
        security=settings.security,
        max_value=fixed_point.max_norm if fixed_point else settings.max_value,
        max_norm=fixed_point.max_norm if fixed_point else None,
        guard_bits=GUARD_BITS if fixed_point else 0,
        error=bool(settings.error),
        pir=settings.pir if has_pir and peer_has_pir else False,
    )
    try:
        return choose_plan(parameters)
    except ParameterError as error:
        raise InputError(str(error)) from None


def agree_on_plan(channel: Channel, settings: Settings, holding: Holding, fold_case: bool) -> Plan:
    """Check that the peer has the same parameters, and tell each other the key bounds."""
    shared: dict[str, str | int | bool | None] = {
        "the input": describe_input(holding.length),
        "--method": settings.method,
        "--top": settings.top,
        "--epsilon": repr(float(settings.exact_epsilon)),
        "-K": settings.security,
        "--max-value": settings.max_value,
        "--basis": settings.basis,
        "--decimals": settings.decimals if settings.basis else None,
        "--error": bool(settings.error),
        "--pir": None if settings.pir is None else bool(settings.pir),
        "--fold-case": bool(fold_case),
    }
    peer = agree(channel, shared, {"keys": holding.bound, "has PIR": pir_available()})
    most_keys = min(MAX_KEYS, holding.size or MAX_KEYS)
    if type(peer["keys"]) is not int or not 1 <= peer["keys"] <= most_keys:
        raise PeerError(f"the peer's bound on its keys is not between 1 and {most_keys:,}")
    bounds = (peer["keys"], holding.bound) if channel.party else (holding.bound, peer["keys"])
    plan = plan_for(settings, holding.length, bounds, peer["has PIR"] is True)
    agree(channel, {"the plan": plan.digest}, {})
    return plan


def describe_input(length: int | None) -> str:
    return "text keys" if length is None else f"a vector of length {length:,}"
