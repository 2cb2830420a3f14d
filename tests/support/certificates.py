from datetime import timedelta

from cryptography import x509
from cryptography.hazmat.primitives import hashes, serialization

from app.models.base import utc_now
from tests.support.issuer import KEYS


def write_certificate(path, name="localhost"):
    """A self-signed certificate and its key, in one file."""
    _, key = KEYS["ec"]
    subject, now = x509.Name.from_rfc4514_string(f"CN={name}"), utc_now()
    builder = x509.CertificateBuilder(
        subject, subject, key.public_key(), 1, now - timedelta(days=1), now + timedelta(days=1)
    ).add_extension(x509.SubjectAlternativeName([x509.DNSName(name)]), critical=False)
    pem = serialization.Encoding.PEM
    secret = key.private_bytes(pem, serialization.PrivateFormat.PKCS8, serialization.NoEncryption())
    path.write_bytes(builder.sign(key, hashes.SHA256()).public_bytes(pem) + secret)
    return path
