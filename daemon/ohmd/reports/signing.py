"""Signs a certificate with the laboratory's key: a PDF as PAdES, and a DCC by an XML signature."""

import io
import warnings
from datetime import UTC, datetime
from importlib.util import find_spec
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

from ohmd.errors import InputError, OhmdError
from ohmd.reports.details import Details

if TYPE_CHECKING:
    from cryptography import x509
    from cryptography.hazmat.primitives.asymmetric import ec, rsa


class _Key(NamedTuple):
    private: "rsa.RSAPrivateKey | ec.EllipticCurvePrivateKey"
    chain: "list[x509.Certificate]"  # its own certificate comes first


def signed(content: bytes, form: str, details: Details) -> bytes:
    """Return the file as it is if the details name no key. Never call this for a draft."""
    if details.signing_key is None:
        return content
    if not (find_spec("pyhanko") and find_spec("signxml")):
        raise OhmdError("signing_key needs pyHanko and signxml: pip install 'ohmd[sign]'")
    try:
        key = _load(Path(details.signing_key), details.signing_password_file)
        _require_fit(key)
        return _signed_pdf(content, key) if form == "pdf" else _signed_dcc(content, key)
    except OSError as error:
        cause = f"cannot read {error.filename}: {error.strerror}"
    except ValueError as error:
        cause = str(error)
    raise InputError(f"the signing_key {details.signing_key} cannot be used: {cause}")


def _load(path: Path, password_file: str | None) -> _Key:
    from cryptography import x509
    from cryptography.exceptions import UnsupportedAlgorithm
    from cryptography.hazmat.primitives.asymmetric import ec, rsa
    from cryptography.hazmat.primitives.serialization import load_pem_private_key, pkcs12

    content = path.read_bytes()
    password = Path(password_file).read_bytes().rstrip(b"\r\n") if password_file else b""
    password = password.removeprefix(b"\xef\xbb\xbf")
    try:
        if b"-----BEGIN" in content:
            private: object = load_pem_private_key(content, password or None)
            chain = x509.load_pem_x509_certificates(content) if b"CERTIFICATE-" in content else []
        else:
            private, own, others = pkcs12.load_key_and_certificates(content, password or None)
            chain = [own, *others] if own else others
    except (ValueError, TypeError, UnsupportedAlgorithm):
        raise ValueError(
            "it is no PKCS #12 or PEM file with a private key, or signing_password_file does not "
            "hold its password"
        ) from None
    if not isinstance(private, rsa.RSAPrivateKey | ec.EllipticCurvePrivateKey):
        raise ValueError("it must hold a private key for RSA or ECDSA")
    chain.sort(key=lambda certificate: certificate.public_key() != private.public_key())
    if not chain or chain[0].public_key() != private.public_key():
        raise ValueError("it must also hold the X.509 certificate of its private key")
    return _Key(private, chain)


def _require_fit(key: _Key) -> None:
    """Refuse a key whose signature every reader would reject."""
    from cryptography import x509
    from cryptography.hazmat.primitives.asymmetric import rsa

    own = key.chain[0]
    first, last = own.not_valid_before_utc, own.not_valid_after_utc
    if not first <= datetime.now(UTC) <= last:
        raise ValueError(f"its certificate holds only from {first:%Y-%m-%d} to {last:%Y-%m-%d}")
    for usage in (extension.value for extension in own.extensions):
        if isinstance(usage, x509.KeyUsage) and not (
            usage.digital_signature or usage.content_commitment
        ):
            raise ValueError("its certificate does not allow the key to sign documents")
    if key.private.key_size < (2048 if isinstance(key.private, rsa.RSAPrivateKey) else 256):
        raise ValueError(f"a key of {key.private.key_size} bits is too short")


def _signed_pdf(content: bytes, key: _Key) -> bytes:
    from cryptography.hazmat.primitives.serialization import NoEncryption, pkcs12

    # pyHanko imports DSA, which is not used here, and the user would be warned of it each time.
    warnings.filterwarnings("ignore", "DSA is deprecated")
    from pyhanko.pdf_utils.incremental_writer import IncrementalPdfFileWriter
    from pyhanko.sign import fields, signers

    own, *others = key.chain
    bundle = pkcs12.serialize_key_and_certificates(None, key.private, own, others, NoEncryption())
    signer = signers.SimpleSigner.load_pkcs12_data(bundle, [])
    metadata = signers.PdfSignatureMetadata("Laboratory", subfilter=fields.SigSeedSubFilter.PADES)
    written = io.BytesIO()
    signers.sign_pdf(
        IncrementalPdfFileWriter(io.BytesIO(content)), metadata, signer, output=written
    )
    return written.getvalue()


def _signed_dcc(content: bytes, key: _Key) -> bytes:
    from cryptography.hazmat.primitives.asymmetric import rsa
    from lxml import etree
    from signxml.signer import XMLSigner

    # Every library for XML signatures knows this canonical form, which is not so for version 1.1.
    signer = XMLSigner(
        signature_algorithm="rsa-sha256"
        if isinstance(key.private, rsa.RSAPrivateKey)
        else "ecdsa-sha256",
        c14n_algorithm="http://www.w3.org/2001/10/xml-exc-c14n#",
    )
    root = signer.sign(etree.fromstring(content), key=key.private, cert=key.chain)
    return bytes(etree.tostring(root, encoding="utf-8", xml_declaration=True)) + b"\n"
