"""Module paths of earlier releases, which keep importing. Each gives the module that took over."""

import importlib
import sys
from importlib.machinery import ModuleSpec
from types import ModuleType

MOVED = {
    "hh_mpc.agreement": "hh_mpc.run.agreement",
    "hh_mpc.arguments": "hh_mpc.cli.arguments",
    "hh_mpc.holding": "hh_mpc.run.holding",
    "hh_mpc.inputs.arrays": "hh_mpc.inputs.formats.arrays",
    "hh_mpc.inputs.columns": "hh_mpc.inputs.tables.columns",
    "hh_mpc.inputs.delimited": "hh_mpc.inputs.formats.delimited.read",
    "hh_mpc.inputs.dialect": "hh_mpc.inputs.formats.delimited.dialect",
    "hh_mpc.inputs.finish": "hh_mpc.inputs.tables.finish",
    "hh_mpc.inputs.jsonlines": "hh_mpc.inputs.formats.json.records",
    "hh_mpc.inputs.keys": "hh_mpc.inputs.tables.keys",
    "hh_mpc.inputs.layout": "hh_mpc.inputs.formats.delimited.layout",
    "hh_mpc.inputs.numerals": "hh_mpc.inputs.tables.numerals",
    "hh_mpc.inputs.objects": "hh_mpc.inputs.formats.objects",
    "hh_mpc.inputs.parquet": "hh_mpc.inputs.formats.columnar",
    "hh_mpc.inputs.table": "hh_mpc.inputs.tables.table",
    "hh_mpc.inputs.tally": "hh_mpc.inputs.tables.tally",
    "hh_mpc.inputs.text": "hh_mpc.inputs.formats.text",
    "hh_mpc.inputs.totals": "hh_mpc.inputs.tables.totals",
    "hh_mpc.interrupts": "hh_mpc.cli.interrupts",
    "hh_mpc.preview": "hh_mpc.run.preview",
    "hh_mpc.second_party": "hh_mpc.cli.second_party",
    "hh_mpc.session": "hh_mpc.run.party",
    "hh_mpc.settings": "hh_mpc.run.settings",
    "hh_mpc.statements": "hh_mpc.output.statements",
    "protocols.decode": "protocols.steps.decode",
    "protocols.error_estimate": "protocols.steps.error_estimate",
    "protocols.fold": "protocols.steps.estimator_rows",
    "protocols.hadamard": "protocols.steps.hadamard",
    "protocols.method_counts": "protocols.methods.counts",
    "protocols.method_exact": "protocols.methods.exact",
    "protocols.method_sketch": "protocols.methods.sketch",
    "protocols.networks": "protocols.oblivious.selection",
    "protocols.norm_estimate": "protocols.steps.norm_estimate",
    "protocols.norm_loop": "protocols.steps.norm_loop",
    "protocols.planning.cost": "protocols.cost",
    "protocols.sample_sum": "protocols.steps.sample_sum",
    "protocols.selection": "protocols.oblivious.selection",
    "protocols.sketch": "protocols.steps.sketch",
    "protocols.steps.fold": "protocols.steps.estimator_rows",
    "protocols.terms": "protocols.steps.terms",
    "protocols.text_keys": "protocols.steps.text_keys",
    "protocols.twoparty.base_ot": "protocols.twoparty.ot.base_ot",
    "protocols.twoparty.circuits": "protocols.twoparty.gates.circuits",
    "protocols.twoparty.ferret": "protocols.twoparty.ot.ferret",
    "protocols.twoparty.forms": "protocols.twoparty.gates.forms",
    "protocols.twoparty.iknp": "protocols.twoparty.ot.iknp",
    "protocols.twoparty.lookup": "protocols.twoparty.tables.lookup",
    "protocols.twoparty.random_ot": "protocols.twoparty.ot.random_ot",
    "protocols.twoparty.rings": "protocols.twoparty.gates.rings",
    "protocols.twoparty.sealed_table": "protocols.twoparty.tables.sealed_table",
    "protocols.twoparty.secret_row": "protocols.twoparty.tables.secret_row",
    "protocols.twoparty.shared_aes": "protocols.twoparty.gates.shared_aes",
    "protocols.twoparty.work": "protocols.twoparty.gates.work",
}


class _Forwarder:
    """The last finder that Python asks, and the loader of what it finds."""

    def find_spec(self, name: str, *_: object) -> ModuleSpec | None:
        return ModuleSpec(name, self) if name in MOVED else None  # type: ignore[arg-type]

    def create_module(self, _: ModuleSpec) -> None:
        return None

    def exec_module(self, placeholder: ModuleType) -> None:
        sys.modules[placeholder.__name__] = importlib.import_module(MOVED[placeholder.__name__])


def forward_old_paths() -> None:
    sys.meta_path.append(_Forwarder())
