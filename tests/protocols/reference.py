"""The definitions, in plain Python, on vectors given as {index: value}."""


def add(a, b):
    return {index: a.get(index, 0) + b.get(index, 0) for index in a.keys() | b.keys()}


def best_terms(c, top):
    """The non-zero (index, value) pairs among the top B. The larger index wins a tie."""
    ranked = sorted(c.items(), key=lambda term: (abs(term[1]), term[0]), reverse=True)
    return [term for term in ranked[:top] if term[1]]


def qualified(c, top, theta):
    """Q(θ): the longest prefix in which each term's square is θ of the energy from it onwards."""
    terms, energy = [], error(c, [], 2)
    for index, value in best_terms(c, top):
        if value**2 < theta * energy:
            break
        terms.append((index, value))
        energy -= value**2
    return terms


def counts_rule(a, b, top, theta):
    terms = []
    for index, value in best_terms(add(a, b), top):
        if value**2 < theta * (error(a, terms, 2) + error(b, terms, 2)):
            break
        terms.append((index, value))
    return terms


def error(c, terms, power):
    """The sum of |value|^power over the indices that the terms leave out."""
    taken = {index for index, _ in terms}
    return sum(abs(value) ** power for index, value in c.items() if index not in taken)
