"""BFV on arrays of coefficients. This is the only module that touches SEAL.

Fan and Vercauteren, "Somewhat Practical Fully Homomorphic Encryption", ePrint 2012/144.
"""

import numpy as np
import seal
from numpy.typing import NDArray

from protocols.twoparty.retrieval.parameters import MODULUS, PLAIN_MODULUS, SLOTS
from protocols.twoparty.retrieval.wire import Polynomial

# SEAL's serialisation of a ciphertext ends with its two polynomials.
COEFFICIENT_BYTES = 2 * SLOTS * 8


class Scheme:
    """The public side of the scheme, and conversion between SEAL's ciphertexts and arrays."""

    def __init__(self) -> None:
        parameters = seal.EncryptionParameters(seal.scheme_type.bfv)
        parameters.set_poly_modulus_degree(SLOTS)
        parameters.set_coeff_modulus([seal.Modulus(MODULUS)])
        parameters.set_plain_modulus(PLAIN_MODULUS)
        self.context = seal.SEALContext(parameters, False, seal.sec_level_type.tc128)
        self.encoder = seal.BatchEncoder(self.context)
        self.evaluator = seal.Evaluator(self.context)
        # Every header that SEAL parses is this one, never the peer's.
        encryptor = seal.Encryptor(self.context, seal.KeyGenerator(self.context).secret_key())
        sample = encryptor.encrypt_symmetric(seal.Plaintext(1))
        self._header = sample.to_string()[:-COEFFICIENT_BYTES]

    def ciphertext(self, body: Polynomial, mask: Polynomial) -> seal.Ciphertext:
        return self.context.from_cipher_str(self._header + body.tobytes() + mask.tobytes())

    @staticmethod
    def polynomials(ciphertext: seal.Ciphertext) -> tuple[Polynomial, Polynomial]:
        coefficients = np.frombuffer(ciphertext.to_string()[-COEFFICIENT_BYTES:], np.uint64)
        return coefficients[:SLOTS], coefficients[SLOTS:]


class SecretKey:
    """A fresh key, which SEAL draws from the operating system's randomness."""

    def __init__(self) -> None:
        self._scheme = Scheme()
        context = self._scheme.context
        key = seal.KeyGenerator(context).secret_key()
        self._encryptor = seal.Encryptor(context, key)
        self._decryptor = seal.Decryptor(context, key)
        self._as_plaintext = context.from_plain_str(key.to_string())

    def encrypt(self, slots: NDArray[np.uint64], mask: Polynomial) -> Polynomial:
        """Give the body that encrypts `slots` with a uniform `mask`, which must be used once.

        seal-python cannot make seeded ciphertexts. Adding (its mask − `mask`)·key to the body of an
        ordinary one gives the same thing, with SEAL's own error.
        """
        scheme = self._scheme
        plain = scheme.encoder.encode(np.ascontiguousarray(slots))
        body, own_mask = scheme.polynomials(self._encryptor.encrypt_symmetric(plain))
        difference = (own_mask + (MODULUS - mask)) % MODULUS
        product = scheme.ciphertext(difference, difference)
        scheme.evaluator.multiply_plain_inplace(product, self._as_plaintext)
        return (body + scheme.polynomials(product)[0]) % np.uint64(MODULUS)

    def decrypt(self, body: Polynomial, mask: Polynomial) -> NDArray[np.uint64]:
        plain = self._decryptor.decrypt(self._scheme.ciphertext(body, mask))
        return self._scheme.encoder.decode_uint64(plain)


class ProductSums:
    """Running sums of a ciphertext times a plaintext, slot by slot, one sum for each plane."""

    def __init__(self, scheme: Scheme) -> None:
        self._scheme = scheme
        self._sums: list[seal.Ciphertext] = []

    def add(self, body: Polynomial, mask: Polynomial, planes: NDArray[np.uint64]) -> None:
        """Add the ciphertext times each row of `planes`. SEAL refuses a row that is all zero."""
        encoder, evaluator = self._scheme.encoder, self._scheme.evaluator
        factor = self._scheme.ciphertext(body, mask)
        evaluator.transform_to_ntt_inplace(factor)
        level = factor.parms_id()
        for plane, slots in enumerate(planes):
            # `encode` ignores strides.
            plain = encoder.encode(np.ascontiguousarray(slots))
            evaluator.transform_to_ntt_inplace(plain, level)
            product = evaluator.multiply_plain(factor, plain)
            if plane < len(self._sums):
                evaluator.add_inplace(self._sums[plane], product)
            else:
                self._sums.append(product)

    def total(self, plane: int) -> tuple[Polynomial, Polynomial]:
        scheme = self._scheme
        return scheme.polynomials(scheme.evaluator.transform_from_ntt(self._sums[plane]))


def works() -> bool:
    """Tell whether this build of SEAL multiplies correctly through the conversions above."""
    key, sums = SecretKey(), ProductSums(Scheme())
    slots = np.arange(SLOTS, dtype=np.uint64)
    # Nothing here is secret, so any mask will do.
    sums.add(key.encrypt(slots, mask=slots), slots, slots[None])
    return np.array_equal(key.decrypt(*sums.total(0)), slots * slots % PLAIN_MODULUS)
