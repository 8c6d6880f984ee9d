"""One party of stock MPyC, which runs the steps that need no sealed table and prints JSON."""

import json

from mpyc import random
from mpyc.runtime import mpc

from protocols.oblivious.digits import row_numbers
from protocols.planning.sketch_shape import SketchShape
from protocols.steps.decode import decode
from protocols.steps.norm_loop import exact_passes
from protocols.steps.opening import open_terms
from protocols.steps.sketch import make_sketch
from protocols.steps.terms import make_terms, rank_terms
from protocols.twoparty.bridge import ready
from tests.protocols.harness import own_vector, plan_for

A, B = {5: 40, 2: -3, 7: 9}, {5: 10, 2: -25, 1: 1, 7: -9}


def shuffled(rows):
    """Stock MPyC shuffles lists."""
    lists = mpc.np_tolist(rows)
    random.shuffle(rows.sectype, lists)
    return mpc.np_fromlist([digit for row in lists for digit in row]).reshape(rows.shape)


async def main():
    await mpc.start()
    secint, mpc.np_shuffle = mpc.SecInt(32), shuffled

    def joint(a, b):
        shares = [mpc.input(secint.array(each), senders=0) for each in (a, b)]
        return shares[0] + shares[1]

    shape = SketchShape(rows=3, buckets=24, votes=1, index_bits=3, counter_bits=9, failure=0)
    sketch = joint(*(make_sketch(own_vector(each), shape, b"fixed") for each in (A, B)))
    candidates = await mpc.output(mpc.np_from_bits(await decode(mpc, sketch, shape)))

    plan = plan_for(A, B, 8, top=3, max_value=50)
    sums = joint(*(own_vector(each, 8).values for each in (A, B)))
    ranked = await rank_terms(mpc, plan, make_terms(mpc, plan.widths, row_numbers(8, 3), sums))
    passes = exact_passes(mpc, plan, ready(50**2 + 28**2 + 100), ranked)
    output = await open_terms(mpc, plan, ranked, passes)
    await mpc.shutdown()
    report = {
        "runtime": [type(mpc).__module__, len(mpc.parties), mpc.threshold],
        "candidates": [int(index) for index in candidates],
        "terms": [[term.index, term.value] for term in output.terms],
    }
    print(json.dumps(report))


if __name__ == "__main__":
    mpc.run(main())
