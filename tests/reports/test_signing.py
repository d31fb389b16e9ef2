"""Signed certificates, as pyHanko and signxml judge them."""

import io
from datetime import UTC, datetime, timedelta
from importlib.resources import files
from pathlib import Path

import pytest
from asn1crypto import x509 as asn1
from cryptography import x509
from cryptography.hazmat.primitives import hashes, serialization
from cryptography.hazmat.primitives.asymmetric import ec, ed25519, rsa
from cryptography.hazmat.primitives.serialization import Encoding, pkcs12
from lxml import etree
from pyhanko.pdf_utils.reader import PdfFileReader
from pyhanko.sign.validation import validate_pdf_signature
from pyhanko_certvalidator import ValidationContext
from signxml import InvalidDigest, XMLVerifier

from ohmd.reports import signing
from ohmd.store.reader import read_store

KEYS = 'signing_key = "lab.key"\nsigning_password_file = "password"'
PASSWORD = "pass wörd"
LOCKED = serialization.BestAvailableEncryption(PASSWORD.encode())


def elliptic():
    return ec.generate_private_key(ec.SECP256R1())


def certificate_of(key, *, serial=1, days=(-1, 30), signs=True):
    name = x509.Name.from_rfc4514_string("CN=Test Laboratory")
    first, last = (datetime.now(UTC) + timedelta(days=n) for n in days)
    usage = x509.KeyUsage(signs, signs, not signs, *[False] * 6)
    builder = x509.CertificateBuilder(name, name, key.public_key(), serial, first, last)
    digest = None if isinstance(key, ed25519.Ed25519PrivateKey) else hashes.SHA256()
    return builder.add_extension(usage, critical=True).sign(key, digest)


def as_pkcs12(key, certificate=None, **options):
    certificate = certificate or certificate_of(key, **options)
    return pkcs12.serialize_key_and_certificates(None, key, certificate, None, LOCKED)


def as_pem(key, *certificates):
    private = key.private_bytes(Encoding.PEM, serialization.PrivateFormat.PKCS8, LOCKED)
    return b"".join([*(own.public_bytes(Encoding.PEM) for own in certificates), private])


@pytest.fixture
def install(tmp_path):
    def write(content):
        (tmp_path / "password").write_text(f"{PASSWORD}\n", "utf-8")
        (tmp_path / "lab.key").write_bytes(content)

    return write


def status_of(pdf, certificate):
    root = asn1.Certificate.load(certificate.public_bytes(Encoding.DER))
    (signature,) = PdfFileReader(io.BytesIO(pdf)).embedded_signatures
    assert signature.sig_object["/SubFilter"] == "/ETSI.CAdES.detached"
    return validate_pdf_signature(signature, ValidationContext(trust_roots=[root]))


@pytest.mark.parametrize("kind", ["ECDSA in PEM", pytest.param("RSA", marks=pytest.mark.soak)])
def test_both_files_are_signed_and_stored_and_a_change_breaks_each(
    issue_probe, install, tmp_path, dcc_schema, kind
):
    key = rsa.generate_private_key(65537, 2048) if kind == "RSA" else elliptic()
    own, other = certificate_of(key), certificate_of(elliptic(), serial=2)
    install(as_pkcs12(key, own) if kind == "RSA" else as_pem(key, other, own))
    pdf, dcc = (
        Path(issue_probe("--format", form, details=KEYS).out.strip()).read_bytes()
        for form in ("pdf", "dcc")
    )
    with read_store(tmp_path / "data") as store:
        assert [store.calibrations.content("L-1", form) for form in ("pdf", "dcc")] == [pdf, dcc]

    assert status_of(pdf, own).bottom_line
    assert b"certificate L-1" in pdf  # its title
    assert not status_of(pdf.replace(b"certificate L-1", b"certificate L-2"), own).intact

    dcc_schema.assertValid(etree.fromstring(dcc))
    covered = XMLVerifier().verify(dcc, x509_cert=own).signed_xml
    assert covered.tag.endswith("digitalCalibrationCertificate")
    with pytest.raises(InvalidDigest):
        XMLVerifier().verify(dcc.replace(b"<si:value>99.", b"<si:value>98.", 1), x509_cert=own)


@pytest.mark.soak
def test_a_draft_is_never_signed(issue_probe, install):
    install(as_pkcs12(elliptic()))
    draft = issue_probe("--format", "dcc", "--draft", details=KEYS)
    assert b"Signature" not in Path(draft.out.strip()).read_bytes()


@pytest.mark.soak
def test_a_key_that_cannot_be_used_refuses_the_issue_and_spends_no_number(
    issue_probe, install, tmp_path, monkeypatch
):
    def refusal(details=KEYS):
        refused = issue_probe("--format", "dcc", details=details)
        assert refused.status and not refused.out
        return refused.err

    key = elliptic()
    assert "No such file" in refusal()
    for content, cause in [
        (b"", "no PKCS #12 or PEM file"),
        (as_pem(key), "must also hold the X.509 certificate"),
        (as_pem(key, certificate_of(elliptic())), "must also hold the X.509 certificate"),
        (as_pkcs12(ed25519.Ed25519PrivateKey.generate()), "RSA or ECDSA"),
        (as_pkcs12(key, days=(-9, -2)), "holds only from"),
        (as_pkcs12(key, signs=False), "does not allow the key to sign"),
        (as_pkcs12(rsa.generate_private_key(65537, 1024)), "too short"),
    ]:
        install(content)
        assert cause in refusal()
    install(as_pkcs12(key))
    assert "does not hold its password" in refusal('signing_key = "lab.key"')
    with monkeypatch.context() as patch:
        patch.setattr(signing, "find_spec", lambda name: None)
        assert "pip install 'ohmd[sign]'" in refusal()
    with read_store(tmp_path / "data") as store:
        assert store.calibrations.certificates() == []
    assert "L-1 is issued" in issue_probe("--format", "dcc", details=KEYS).err


@pytest.mark.soak
def test_the_key_of_todays_station_file_signs_an_order_that_was_booked_without_it(
    issue_probe, install, tmp_path
):
    key = elliptic()
    install(as_pkcs12(key, own := certificate_of(key)))
    station = (files("ohmd") / "templates" / "simulated.toml").read_text("utf-8")
    with_key = station.replace("\n[certificates]\n", f"\n[certificates]\n{KEYS}\n")
    (tmp_path / "station.toml").write_text(with_key, "utf-8")
    dcc = Path(issue_probe("--format", "dcc").out.strip()).read_bytes()
    assert XMLVerifier().verify(dcc, x509_cert=own).signed_xml is not None
