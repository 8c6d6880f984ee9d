"""One party of stock MPyC, which runs the decoding and selection coroutines and prints JSON."""

import json

from mpyc.runtime import mpc

from protocols.planning.sketch_shape import SketchShape
from protocols.steps.decode import decode
from protocols.steps.sketch import make_sketch
from protocols.steps.terms import largest_terms, magnitudes, make_terms, open_terms
from protocols.twoparty.vectors import digits_of, index_blocks
from tests.protocols.harness import own_vector, plan_for

A, B = {5: 40, 2: -3, 7: 9}, {5: 10, 2: -25, 1: 1, 7: -9}


async def main():
    await mpc.start()
    secint = mpc.SecInt(16)

    def joint(a, b):
        shares = [mpc.input(secint.array(each), senders=0) for each in (a, b)]
        return shares[0] + shares[1]

    shape = SketchShape(rows=2, buckets=12, kept=2, index_bits=3, counter_bits=9, failure=0)
    sketch = joint(*(make_sketch(own_vector(each), shape, b"fixed") for each in (A, B)))
    candidates = await mpc.output(mpc.np_from_bits(decode(mpc, sketch, shape)))

    plan = plan_for(A, B, 8, method="exact", top=2, max_value=50)
    sums = joint(*(own_vector(each, 8).values for each in (A, B)))
    terms = make_terms(mpc, plan, digits_of(index_blocks(list(range(8))), 3), sums)
    best = largest_terms(mpc, plan, terms)
    opened = await open_terms(mpc, plan, best, magnitudes(mpc, plan, best) > 0)
    await mpc.shutdown()
    report = {
        "runtime": [type(mpc).__module__, len(mpc.parties), mpc.threshold],
        "candidates": [int(index) for index in candidates],
        "terms": [[int(term.index), int(term.value)] for term in opened],
    }
    print(json.dumps(report))


if __name__ == "__main__":
    mpc.run(main())
