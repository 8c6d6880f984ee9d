import hashlib
import random
import ssl

import pytest
from cryptography.hazmat.primitives.serialization import BestAvailableEncryption

from hh_mpc.errors import InputError
from hh_mpc.network.certificates import fingerprint, holder_of, keygen, pinned_tls
from hh_mpc.network.pem import Pem
from tests.hh_mpc.network.issuing import issue


def test_keygen_writes_a_private_key_and_returns_the_fingerprint(tmp_path):
    printed = keygen(str(tmp_path / "acme.org"))
    der = ssl.PEM_cert_to_DER_cert((tmp_path / "acme.org.crt").read_text())
    assert bytes.fromhex(printed.replace(":", "")) == hashlib.sha256(der).digest()
    assert fingerprint(tmp_path / "acme.org.crt") == printed
    assert (tmp_path / "acme.org.key").stat().st_mode & 0o777 == 0o600


@pytest.mark.parametrize("existing", ["acme.crt", "acme.key"])
def test_keygen_never_overwrites_and_leaves_no_half_pair(tmp_path, existing):
    (tmp_path / existing).write_text("precious")
    with pytest.raises(InputError, match=f"{existing} already exists"):
        keygen(tmp_path / "acme")
    assert {file.name: file.read_text() for file in tmp_path.iterdir()} == {existing: "precious"}


def test_keygen_explains_a_missing_folder(tmp_path):
    with pytest.raises(InputError, match="cannot write"):
        keygen(tmp_path / "nowhere" / "acme")


@pytest.mark.parametrize(
    "files, message",
    [
        ("absent.crt alice.key bob.crt", "cannot read --cert"),
        ("alice.crt absent.key bob.crt", "cannot read --private-key"),
        ("alice.crt alice.key absent.crt", "cannot read --peer-cert"),
        ("alice.key alice.key bob.crt", "--cert .* is not a PEM certificate"),
        ("alice.crt alice.crt bob.crt", "is not a PEM private key"),
        ("alice.crt carol.key bob.crt", "does not match --cert"),
        ("alice.crt alice.key alice.crt", "this party's own certificate"),
        ("old.crt old.key bob.crt", "--cert .* expired on"),
        ("alice.crt alice.key old.crt", "--peer-cert .* expired on"),
        ("early.crt early.key bob.crt", "not valid until"),
        ("locked.crt locked.key bob.crt", "has a passphrase"),
    ],
)
def test_the_file_at_fault_is_named(keys, files, message):
    issue(keys, "old", days=(-2, -1))
    issue(keys, "early", days=(1, 2))
    issue(keys, "locked", encryption=BestAvailableEncryption(b"secret"))
    with pytest.raises(InputError, match=message):
        pinned_tls(*(keys / name for name in files.split()), listening=False)


@pytest.mark.filterwarnings("ignore::cryptography.utils.CryptographyDeprecationWarning")
@pytest.mark.parametrize("own", [False, True])
def test_a_certificate_with_any_byte_changed_loads_or_is_named(keys, own):
    rng, refused = random.Random(0), 0
    intact = ssl.PEM_cert_to_DER_cert((keys / ("alice.crt" if own else "bob.crt")).read_text())
    for position in range(len(intact)):
        changed = bytearray(intact)
        changed[position] ^= rng.randrange(1, 256)
        pem = Pem(ssl.DER_cert_to_PEM_cert(bytes(changed)), "the changed one")
        cert, peer_cert = (pem, keys / "bob.crt") if own else (keys / "alice.crt", pem)
        try:
            holder_of(keys / "alice.key", [pem])
            pinned_tls(cert, keys / "alice.key", peer_cert, listening=True)
        except InputError as error:
            assert "the changed one" in str(error), position
            refused += 1
    assert refused > 50
