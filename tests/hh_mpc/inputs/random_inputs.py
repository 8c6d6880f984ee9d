"""Small random inputs, each with a few of the traits that only the whole input shows."""

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

SPELLINGS = [
    "k{}".format,
    "{}.0".format,
    "'{}".format,
    "'k{}'".format,
    lambda number: f"{number * 37:,}",
    lambda number: "é" * (number % 40) + str(number),
]
ODD_KEYS = ["Total", "2.0", "101", "All", "1-Mar", "JosÃ©", "NULL", "", "1,5"]
VALUES = ["0", "-3", "0.5", "-0.125", "0.1234567", "900", "-900", str(2**34), str(-(2**34))]


def write_case(rng, folder):
    """The files, the options for reading them, and the settings."""
    options, settings = {}, {}
    for target, name, choices in (
        (options, "negate", [True]),
        (options, "decimals", [-1, 0, 1, 12]),
        (options, "max_value", [800, 2**40]),
        (settings, "method", ["counts"]),
        (settings, "max_keys", [12, 64]),
        (settings, "result_to", [1]),
    ):
        if rng.random() < 0.35:
            target[name] = rng.choice(choices)
    kind = rng.choice(["keys", "keys", "composite", "currencies", "positions", "vector"])
    options |= {"value": "amount", "key": ["k", "part"] if kind == "composite" else "k"}
    if kind == "positions":
        options["length"] = 200
    elif kind == "vector":
        options["key"] = None
    paths = [folder / f"part{number}" for number in range(rng.choice([1, 1, 3]))]
    columns = None
    for path in paths:
        columns = columns if columns and rng.random() < 0.2 else _columns(rng, kind)
        _write(rng, path, columns)
    return paths, options, settings | {"max_key_bytes": 8}


def _columns(rng, kind):
    count, odd_values = rng.randint(1, 40), rng.sample(VALUES, rng.randint(0, 2))
    values = [
        rng.choice(odd_values) if odd_values and rng.random() < 0.1 else str(rng.randint(1, 9))
        for _ in range(count)
    ]
    if rng.random() < 0.3:
        values[-1] = f"{sum(map(float, values[:-1])):.7f}".rstrip("0").rstrip(".")
    if kind == "vector":
        return {"amount": values}

    def keys(spell, odd):
        spread = rng.choice([2, 20, 99])
        numbers = [100 + rng.randrange(spread) for _ in range(count)]
        return [rng.choice(odd) if odd and rng.random() < 0.1 else spell(n) for n in numbers]

    if kind == "positions":
        return {"k": keys(str, []), "amount": values}
    columns = {
        name: keys(rng.choice(SPELLINGS), rng.sample(ODD_KEYS, rng.randint(0, 1)))
        for name in ("k", "part")
    }
    if kind == "currencies":
        columns["currency"] = rng.choices(["USD", "EUR", "CHF", ""], [20, 1, 1, 2], k=count)
    return columns | {"amount": values}


def _write(rng, path, columns):
    form, floats = rng.choice(["csv", "parquet", "npy"]), [*map(float, columns["amount"])]
    if form == "npy" and len(columns) == 1:
        with path.open("wb") as file:
            np.save(file, floats)
    elif form == "csv":
        rows = [columns, *zip(*columns.values(), strict=True)]
        path.write_text("".join('"' + '","'.join(row) + '"\n' for row in rows), encoding="utf-8")
    else:
        pq.write_table(pa.table(columns | {"amount": floats}), path, row_group_size=8)
