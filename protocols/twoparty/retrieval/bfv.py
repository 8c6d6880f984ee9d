"""BFV on arrays of residues. This is the only module that touches SEAL.

Fan and Vercauteren, "Somewhat Practical Fully Homomorphic Encryption", ePrint 2012/144.
"""

import functools
from collections.abc import Iterable
from typing import TypeAlias

import numpy as np
import seal
from numpy.typing import NDArray

from protocols.twoparty.retrieval.parameters import Ring
from protocols.twoparty.retrieval.wire import Polynomial, public_mask

Ciphertext: TypeAlias = seal.Ciphertext
RelinearisationKey: TypeAlias = seal.RelinKeys
# Several polynomials: those of a ciphertext, or one for each part of the relinearisation key.
Polynomials = NDArray[np.uint64]

# SEAL's serialisation of a key or a ciphertext ends with its residues. That of a relinearisation
# key has this much before its parts, which are ciphertexts.
KEY_HEADER_BYTES = 64


class Scheme:
    """The public side of the scheme, and conversion between SEAL's objects and arrays.

    Every header that SEAL parses is made here, and is never the peer's.
    """

    def __init__(self, ring: Ring) -> None:
        parameters = seal.EncryptionParameters(seal.scheme_type.bfv)
        parameters.set_poly_modulus_degree(ring.slots)
        parameters.set_coeff_modulus([seal.Modulus(prime) for prime in ring.key_primes])
        parameters.set_plain_modulus(ring.plain_modulus)
        self.ring = ring
        self.context = seal.SEALContext(parameters, True, seal.sec_level_type.tc128)
        self.encoder = seal.BatchEncoder(self.context)
        self.evaluator = seal.Evaluator(self.context)

        generator = seal.KeyGenerator(self.context)
        encryptor = seal.Encryptor(self.context, generator.secret_key())
        fresh = encryptor.encrypt_symmetric(seal.Plaintext(1))
        summed = self.switched(fresh, ring.sum_primes)
        samples = [fresh, summed, self.switched(fresh, ring.reply_primes)]
        if ring.key_parts:
            samples.append(self.evaluator.square(summed))
            self._sample_key = generator.create_relin_keys().to_string()
        self._headers = {
            residues.shape: sample.to_string()[: -residues.nbytes]
            for sample, residues in zip(samples, map(self.polynomials, samples), strict=True)
        }

    def ciphertext(self, polynomials: Polynomials) -> Ciphertext:
        header = self._headers[polynomials.shape]
        return self.context.from_cipher_str(header + polynomials.tobytes())

    def polynomials(self, ciphertext: Ciphertext) -> Polynomials:
        shape = ciphertext.size(), ciphertext.coeff_modulus_size(), self.ring.slots
        residues = ciphertext.to_string()[-8 * shape[0] * shape[1] * shape[2] :]
        return np.frombuffer(residues, np.uint64).reshape(shape)

    def key_residues(self, serialised: bytes | bytearray) -> NDArray[np.uint64]:
        """View a relinearisation key as [parts, body or mask, primes, slots]."""
        ring = self.ring
        parts = np.frombuffer(serialised, np.uint8)[KEY_HEADER_BYTES:].reshape(ring.key_parts, -1)
        residues = parts[:, -16 * len(ring.key_primes) * ring.slots :].view(np.uint64)
        return residues.reshape(ring.key_parts, 2, -1, ring.slots)

    def relinearisation_key(self, bodies: Polynomials, masks: Polynomials) -> RelinearisationKey:
        serialised = bytearray(self._sample_key)
        self.key_residues(serialised)[:] = np.stack([bodies, masks], axis=1)
        return self.context.from_relin_str(bytes(serialised))

    def switched(self, ciphertext: Ciphertext, primes: tuple[int, ...]) -> Ciphertext:
        """Scale a ciphertext down to its first `primes`."""
        while ciphertext.coeff_modulus_size() > len(primes):
            ciphertext = self.evaluator.mod_switch_to_next(ciphertext)
        return ciphertext

    def product(self, left: Ciphertext, right: Ciphertext, key: RelinearisationKey) -> Ciphertext:
        return self.evaluator.relinearize(self.evaluator.multiply(left, right), key)

    def complement(self, ciphertexts: list[Ciphertext]) -> Ciphertext:
        """Give 1 minus their sum."""
        negated = self.evaluator.negate(self.evaluator.add_many(ciphertexts))
        return self.evaluator.add_plain(negated, seal.Plaintext("1"))

    def as_factor(self, ciphertext: Ciphertext) -> Ciphertext:
        """Prepare a ciphertext for `Sums.add_plain_products`."""
        return self.evaluator.transform_to_ntt(self.switched(ciphertext, self.ring.sum_primes))


scheme_of = functools.cache(Scheme)


class SecretKey:
    """A fresh key, which SEAL draws from the operating system's randomness.

    seal-python cannot make seeded ciphertexts or keys. Adding (its mask − a public mask)·key to the
    body of an ordinary one gives the same thing, with SEAL's own error. A mask must be used once.
    """

    def __init__(self, ring: Ring) -> None:
        self._scheme = scheme = scheme_of(ring)
        self._generator = seal.KeyGenerator(scheme.context)
        key = self._generator.secret_key()
        self._encryptor = seal.Encryptor(scheme.context, key)
        self._decryptor = seal.Decryptor(scheme.context, key)
        residues = np.frombuffer(
            key.to_string()[-8 * len(ring.key_primes) * ring.slots :], np.uint64
        )
        self._residues = residues.reshape(-1, ring.slots)
        # The key is kept in NTT form, so it can take the place of such a plaintext's residues.
        level = scheme.context.first_parms_id()
        sample = scheme.evaluator.transform_to_ntt(seal.Plaintext("1"), level).to_bytes()
        own = self._residues[: len(ring.primes)].tobytes()
        self._as_plaintext = scheme.context.from_plain_str(sample[: -len(own)] + own)

    def encrypt(self, slots: NDArray[np.uint64], mask: Polynomial) -> Polynomial:
        """Give the body that encrypts `slots` with a uniform `mask`."""
        scheme, primes = self._scheme, moduli(self._scheme.ring.primes)
        plain = scheme.encoder.encode(np.ascontiguousarray(slots))
        body, own_mask = scheme.polynomials(self._encryptor.encrypt_symmetric(plain))
        return (body + self.times((own_mask + (primes - mask)) % primes)) % primes

    def times(self, polynomial: Polynomial) -> Polynomial:
        """Multiply a polynomial that has all the ring's primes by the key."""
        product = self._scheme.ciphertext(np.stack([polynomial, polynomial]))
        self._scheme.evaluator.multiply_plain_inplace(product, self._as_plaintext)
        return self._scheme.polynomials(product)[0]

    def relinearisation_bodies(self, masks: Polynomials) -> Polynomials:
        """Give the bodies of a relinearisation key with uniform `masks`. All are in NTT form."""
        own = self._scheme.key_residues(self._generator.create_relin_keys().to_string())
        bodies, own_masks = own.astype(object).swapaxes(0, 1)
        moved = bodies + (own_masks - masks.astype(object)) * self._residues.astype(object)
        return (moved % moduli(self._scheme.ring.key_primes).astype(object)).astype(np.uint64)

    def decrypt(self, polynomials: Polynomials) -> NDArray[np.uint64]:
        plain = self._decryptor.decrypt(self._scheme.ciphertext(polynomials))
        return self._scheme.encoder.decode_uint64(plain)


class Sums:
    """Running sums of products, slot by slot, one sum for each plane."""

    def __init__(self, scheme: Scheme) -> None:
        self._scheme = scheme
        self._sums: list[Ciphertext] = []

    def add_plain_products(self, factor: Ciphertext, planes: Iterable[NDArray[np.uint64]]) -> None:
        """Add `factor` times each plane. SEAL ignores strides, and refuses a plane of zeros."""
        encoder, evaluator, level = self._scheme.encoder, self._scheme.evaluator, factor.parms_id()
        for plane, slots in enumerate(planes):
            plain = encoder.encode(np.ascontiguousarray(slots))
            evaluator.transform_to_ntt_inplace(plain, level)
            self._add(plane, evaluator.multiply_plain(factor, plain))

    def add_products(self, factor: Ciphertext, planes: Iterable[Ciphertext]) -> None:
        """Add `factor` times each ciphertext. The sums have three polynomials."""
        for plane, ciphertext in enumerate(planes):
            self._add(plane, self._scheme.evaluator.multiply(factor, ciphertext))

    def totals(self) -> list[Ciphertext]:
        for total in self._sums:
            if total.is_ntt_form():
                self._scheme.evaluator.transform_from_ntt_inplace(total)
        return self._sums

    def _add(self, plane: int, product: Ciphertext) -> None:
        if plane < len(self._sums):
            self._scheme.evaluator.add_inplace(self._sums[plane], product)
        else:
            self._sums.append(product)


def moduli(primes: tuple[int, ...]) -> NDArray[np.uint64]:
    """The primes as a column, to reduce a polynomial by."""
    return np.array(primes, np.uint64)[:, None]


def works(ring: Ring) -> bool:
    """Tell whether this build of SEAL multiplies correctly through the conversions above."""
    scheme, key = scheme_of(ring), SecretKey(ring)
    expected = slots = np.arange(ring.slots, dtype=np.uint64)
    # Nothing here is secret, so any masks will do.
    mask = public_mask(b"", "check", ring.key_primes, ring.slots)
    own_mask = mask[: len(ring.primes)]
    factor = scheme.ciphertext(np.stack([key.encrypt(slots, own_mask), own_mask]))
    if ring.key_parts:
        masks = np.stack([mask] * ring.key_parts)
        relinearising = scheme.relinearisation_key(key.relinearisation_bodies(masks), masks)
        factor, expected = scheme.product(factor, factor, relinearising), slots * slots
    sums = Sums(scheme)
    sums.add_plain_products(scheme.as_factor(factor), [slots])
    found = key.decrypt(scheme.polynomials(sums.totals()[0]))
    return np.array_equal(found, expected * slots % ring.plain_modulus)
