"""Self-signed certificates, their fingerprints, and TLS that trusts exactly one of them."""

import hashlib
import os
import ssl
import tempfile
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from datetime import UTC, datetime, timedelta
from pathlib import Path
from typing import NamedTuple, NoReturn

from cryptography import x509
from cryptography.exceptions import UnsupportedAlgorithm
from cryptography.hazmat.primitives import hashes, serialization
from cryptography.hazmat.primitives.asymmetric import ec
from cryptography.hazmat.primitives.asymmetric.types import PrivateKeyTypes

from hh_mpc.errors import InputError
from hh_mpc.network.pem import Certificate, FilePath, Pem

LIFETIME = timedelta(days=730)
_CLOCK_SKEW = timedelta(days=1)


class PinnedTls(NamedTuple):
    """The context alone would also accept what the pinned certificate signed, so compare too."""

    context: ssl.SSLContext
    peer_der: bytes


def keygen(name: FilePath) -> str:
    """Write NAME.crt and NAME.key, neither of which may exist, and return the fingerprint."""
    key = ec.generate_private_key(ec.SECP256R1())
    certificate = _self_signed(key)
    key_pem = key.private_bytes(
        serialization.Encoding.PEM, serialization.PrivateFormat.PKCS8, serialization.NoEncryption()
    )
    cert_path, key_path = Path(f"{os.fspath(name)}.crt"), Path(f"{os.fspath(name)}.key")
    _create(cert_path, certificate.public_bytes(serialization.Encoding.PEM), 0o644)
    try:
        _create(key_path, key_pem, 0o600)
    except InputError:
        cert_path.unlink()
        raise
    return fingerprint(cert_path)


def fingerprint(source: Certificate) -> str:
    """The SHA-256 digest of a PEM certificate, written as `openssl x509 -fingerprint` does."""
    return hashlib.sha256(_der(_read(source, _label(source)))).digest().hex(":").upper()


def read_pem(path: FilePath) -> Pem:
    """The file's certificate alone, without any key that shares the file."""
    text = _read(path, str(path)).public_bytes(serialization.Encoding.PEM).decode("ascii")
    return Pem(text, str(path))


def holder_of(private_key: FilePath, certificates: Sequence[Certificate]) -> int | None:
    """The index of the first certificate that belongs to this key, if any does."""
    key = _read_key(private_key)
    for index, source in enumerate(certificates):
        certificate = _read(source, _label(source))
        with suppress(ValueError, UnsupportedAlgorithm):  # a key of no known kind is not ours
            if certificate.public_key() == key.public_key():
                return index
    return None


def pinned_tls(
    cert: Certificate, private_key: FilePath, peer_cert: Certificate, *, listening: bool
) -> PinnedTls:
    """Load one side of mutual TLS 1.3, or raise InputError naming the file at fault."""
    peer_label = _label(peer_cert, "--peer-cert ")
    own_der = _der(_read_current(cert, _label(cert, "--cert ")))
    peer_der = _der(_read_current(peer_cert, peer_label))
    if own_der == peer_der:
        raise InputError(f"{peer_label} is this party's own certificate, not the peer's")

    # Or a fault in this party's certificate would be blamed on its key.
    _trust(ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT), own_der, _label(cert, "--cert "))

    context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER if listening else ssl.PROTOCOL_TLS_CLIENT)
    context.minimum_version = ssl.TLSVersion.TLSv1_3
    context.check_hostname = False  # the pin is the identity
    context.verify_mode = ssl.CERT_REQUIRED
    context.verify_flags |= ssl.VERIFY_X509_PARTIAL_CHAIN  # the pin need not be self-signed
    _trust(context, peer_der, peer_label)
    if listening:
        context.num_tickets = 0
    _load_own_key(context, cert, private_key)
    return PinnedTls(context, peer_der)


def _trust(context: ssl.SSLContext, der: bytes, label: str) -> None:
    try:
        context.load_verify_locations(cadata=der)
    except ssl.SSLError:  # TLS parses more of a certificate than `_read` does
        raise InputError(f"{label} is not a PEM certificate") from None


def _load_own_key(context: ssl.SSLContext, cert: Certificate, private_key: FilePath) -> None:
    label, cert_label = f"--private-key {private_key}", _label(cert, "--cert ")

    def refuse_to_prompt() -> NoReturn:
        raise InputError(f"{label} has a passphrase, which is not supported")

    try:
        with _as_file(cert) as path:
            context.load_cert_chain(path, private_key, password=refuse_to_prompt)
    except ssl.SSLError as error:
        if error.reason in ("EE_KEY_TOO_SMALL", "CA_MD_TOO_WEAK"):
            raise InputError(f"{cert_label} is too weak; make one with hh-mpc keygen") from None
        _read_key(private_key)  # says so if the key itself is at fault
        raise InputError(f"{label} does not match {cert_label}") from None
    except OSError as error:
        raise InputError(f"cannot read {label}: {error.strerror}") from None


@contextmanager
def _as_file(source: Certificate) -> Iterator[FilePath]:
    """Python's TLS takes its own certificate only from a file."""
    if not isinstance(source, Pem):
        yield source
        return
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "own.crt")
        path.write_bytes(_read(source, source.label).public_bytes(serialization.Encoding.PEM))
        yield path


def _label(source: Certificate, option: str = "") -> str:
    return source.label if isinstance(source, Pem) else f"{option}{source}"


def _self_signed(key: ec.EllipticCurvePrivateKey) -> x509.Certificate:
    # Anyone who connects sees the listener's certificate, so it names no organisation.
    subject = x509.Name([x509.NameAttribute(x509.NameOID.COMMON_NAME, "hh-mpc party")])
    now = datetime.now(UTC)
    return (
        x509.CertificateBuilder()
        .subject_name(subject)
        .issuer_name(subject)
        .public_key(key.public_key())
        .serial_number(x509.random_serial_number())
        .not_valid_before(now - _CLOCK_SKEW)
        .not_valid_after(now + LIFETIME)
        .add_extension(x509.BasicConstraints(ca=False, path_length=None), critical=True)
        .sign(key, hashes.SHA256())
    )


def _create(path: Path, content: bytes, mode: int) -> None:
    try:
        with open(path, "xb", opener=lambda name, flags: os.open(name, flags, mode)) as file:
            file.write(content)
    except FileExistsError:
        raise InputError(f"{path} already exists: choose another name, or remove it") from None
    except OSError as error:
        raise InputError(f"cannot write {path}: {error.strerror}") from None


def _read(source: Certificate, label: str) -> x509.Certificate:
    try:
        content = source.text.encode() if isinstance(source, Pem) else Path(source).read_bytes()
        return x509.load_pem_x509_certificate(content)
    except OSError as error:
        raise InputError(f"cannot read {label}: {error.strerror}") from None
    except (ValueError, x509.InvalidVersion):
        raise InputError(f"{label} is not a PEM certificate") from None


def _read_key(path: FilePath) -> PrivateKeyTypes:
    label = f"--private-key {path}"
    try:
        return serialization.load_pem_private_key(Path(path).read_bytes(), None)
    except OSError as error:
        raise InputError(f"cannot read {label}: {error.strerror}") from None
    except TypeError:
        raise InputError(f"{label} has a passphrase, which is not supported") from None
    except (ValueError, UnsupportedAlgorithm):
        raise InputError(f"{label} is not a PEM private key") from None


def _read_current(source: Certificate, label: str) -> x509.Certificate:
    certificate = _read(source, label)
    start, end = certificate.not_valid_before_utc, certificate.not_valid_after_utc
    now = datetime.now(UTC)
    if now > end:
        raise InputError(
            f"{label} expired on {end:%Y-%m-%d}; its owner can make a new one with hh-mpc keygen"
        )
    if now < start:
        raise InputError(f"{label} is not valid until {start:%Y-%m-%d %H:%M} UTC; check the clock")
    return certificate


def _der(certificate: x509.Certificate) -> bytes:
    return certificate.public_bytes(serialization.Encoding.DER)
