"""Self-signed certificates, their fingerprints, and TLS that trusts exactly one of them."""

import hashlib
import os
import ssl
from datetime import UTC, datetime, timedelta
from pathlib import Path
from typing import NamedTuple, NoReturn

from cryptography import x509
from cryptography.hazmat.primitives import hashes, serialization
from cryptography.hazmat.primitives.asymmetric import ec

from hh_mpc.errors import InputError

FilePath = str | os.PathLike[str]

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


def fingerprint(path: FilePath) -> str:
    """The SHA-256 digest of a PEM certificate, written as `openssl x509 -fingerprint` does."""
    return hashlib.sha256(_der(_read(path, str(path)))).digest().hex(":").upper()


def pinned_tls(
    cert: FilePath, private_key: FilePath, peer_cert: FilePath, *, listening: bool
) -> PinnedTls:
    """Load one side of mutual TLS 1.3, or raise InputError naming the file at fault."""
    own_der = _der(_read_current(cert, f"--cert {cert}"))
    peer_der = _der(_read_current(peer_cert, f"--peer-cert {peer_cert}"))
    if own_der == peer_der:
        raise InputError(f"--peer-cert {peer_cert} is this party's own certificate, not the peer's")

    context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER if listening else ssl.PROTOCOL_TLS_CLIENT)
    context.minimum_version = ssl.TLSVersion.TLSv1_3
    context.check_hostname = False  # the pin is the identity
    context.verify_mode = ssl.CERT_REQUIRED
    context.verify_flags |= ssl.VERIFY_X509_PARTIAL_CHAIN  # the pin need not be self-signed
    context.load_verify_locations(cadata=peer_der)
    if listening:
        context.num_tickets = 0
    _load_own_key(context, cert, private_key)
    return PinnedTls(context, peer_der)


def _load_own_key(context: ssl.SSLContext, cert: FilePath, private_key: FilePath) -> None:
    label = f"--private-key {private_key}"

    def refuse_to_prompt() -> NoReturn:
        raise InputError(f"{label} has a passphrase, which is not supported")

    try:
        context.load_cert_chain(cert, private_key, password=refuse_to_prompt)
    except ssl.SSLError as error:
        if error.reason in ("KEY_VALUES_MISMATCH", "NO_CERTIFICATE_ASSIGNED"):
            raise InputError(f"{label} does not match --cert {cert}") from None
        if error.reason in ("EE_KEY_TOO_SMALL", "CA_MD_TOO_WEAK"):
            raise InputError(f"--cert {cert} is too weak; make one with hh-mpc keygen") from None
        raise InputError(f"{label} is not a PEM private key") from None
    except OSError as error:
        raise InputError(f"cannot read {label}: {error.strerror}") from None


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


def _read(path: FilePath, label: str) -> x509.Certificate:
    try:
        return x509.load_pem_x509_certificate(Path(path).read_bytes())
    except OSError as error:
        raise InputError(f"cannot read {label}: {error.strerror}") from None
    except (ValueError, x509.InvalidVersion):
        raise InputError(f"{label} is not a PEM certificate") from None


def _read_current(path: FilePath, label: str) -> x509.Certificate:
    certificate = _read(path, label)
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
