"""Choosing among a server's ways in: its pinned certificate, this PC's own, and the user's password."""

import hashlib
import os
import re
import shutil
import socket
import tempfile
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import TypeVar

from asyncua import ua
from asyncua.crypto import cert_gen, security_policies, uacrypto
from cryptography import x509
from cryptography.exceptions import UnsupportedAlgorithm
from cryptography.hazmat.primitives import serialization
from cryptography.hazmat.primitives.asymmetric.rsa import RSAPrivateKey
from cryptography.x509.oid import ExtendedKeyUsageOID

from drivers.errors import Garbled, PortError
from drivers.opcua.settings import Login

T = TypeVar("T")

_MODES = {
    "none": ua.MessageSecurityMode.None_,
    "sign": ua.MessageSecurityMode.Sign,
    "encrypt": ua.MessageSecurityMode.SignAndEncrypt,
}
_PLAIN = security_policies.SecurityPolicyNone
# In the order of choice. Basic256 and Basic128Rsa15 are left out, as the OPC Foundation has withdrawn them.
_POLICIES = (
    security_policies.SecurityPolicyBasic256Sha256,
    security_policies.SecurityPolicyAes256Sha256RsaPss,
    security_policies.SecurityPolicyAes128Sha256RsaOaep,
)
_FINGERPRINTS = {64: "sha256", 40: "sha1"}  # by hexadecimal digits; many PLCs show only the second
_LARGEST_FILE = 100_000  # bytes; a certificate or a key has two or three thousand
_VALID_DAYS = 20 * 365  # so that no test stops because it has run out
_ANONYMOUS = "urn:pumpdaq"


@dataclass(frozen=True)
class Entry:
    """What logging in takes."""

    policy: security_policies.SecurityPolicy
    application: str  # our name, which must be the one in our certificate
    certificate: str  # its file
    user: str | None
    password: str | None = field(repr=False)


def choose(endpoints: Sequence[ua.EndpointDescription], login: Login) -> Entry:
    """Raises PortError unless the server is the right one, and offers what `login` asks for."""
    endpoint, policy = _endpoint(endpoints, login)
    if login.mode == "none":
        return Entry(_PLAIN(), _ANONYMOUS, "", login.user, _password(endpoint, login))
    theirs = _pinned(endpoint, login.server_certificate)
    certificate, key = login.client_certificate, login.client_key
    if not (certificate and key):
        certificate, key = map(str, _own_files())
    ours, secret = _load(certificate, _certificate), _load(key, _key)
    if ours.public_key() != secret.public_key():
        raise PortError(f"{key} is not the key of {certificate}; give the two files that were made together")
    secured = policy(theirs, ours, secret, _MODES[login.mode])
    return Entry(
        secured, _application(ours, certificate), certificate, login.user, _password(endpoint, login)
    )


def _endpoint(
    endpoints: Sequence[ua.EndpointDescription], login: Login
) -> tuple[ua.EndpointDescription, type[security_policies.SecurityPolicy]]:
    offered = {
        mode: (endpoint, policy)
        for mode, number in _MODES.items()
        for policy in ([_PLAIN] if mode == "none" else reversed(_POLICIES))
        for endpoint in reversed(endpoints)
        if (endpoint.SecurityMode, endpoint.SecurityPolicyUri) == (number, policy.URI)
    }
    if login.mode in offered:
        return offered[login.mode]
    if not offered:
        raise PortError("the server offers no security that pumpdaq has; allow Basic256Sha256 on the PLC")
    if offered.keys() == {"none"}:
        raise PortError(
            "the server has no security; turn it on in the PLC, or remove `security` and the certificates"
        )
    choices = " or ".join(f"`security: {mode}`" for mode in reversed(offered))
    raise PortError(f"the server does not offer the security '{login.mode}'; give {choices}")


def _pinned(endpoint: ua.EndpointDescription, pin: str | None) -> x509.Certificate:
    """The server's certificate, if it is the pinned one. Logging in then shows that it has the key too."""
    try:
        theirs = _certificate(endpoint.ServerCertificate or b"")
    except ValueError:
        raise Garbled("the server's certificate cannot be read; make a new one on the PLC") from None
    raw = theirs.public_bytes(serialization.Encoding.DER)
    digits = re.sub(r"[\s:]", "", pin or "").lower()
    if len(digits) in _FINGERPRINTS and re.fullmatch(r"[\da-f]+", digits):
        if hashlib.new(_FINGERPRINTS[len(digits)], raw).hexdigest() == digits:
            return theirs
    elif pin and _load(pin, _certificate) == theirs:
        return theirs
    fact = "is not the one in `server_certificate`" if pin else "is not known yet"
    raise PortError(
        f"the server's certificate {fact}, so nothing was sent to it; if the PLC shows this fingerprint, "
        f"give `server_certificate: {hashlib.sha256(raw).digest().hex(':').upper()}` "
        f"(its SHA-1 thumbprint is {hashlib.sha1(raw).hexdigest().upper()})"
    )


def _password(endpoint: ua.EndpointDescription, login: Login) -> str | None:
    kind = ua.UserTokenType.UserName if login.user else ua.UserTokenType.Anonymous
    token = next((each for each in endpoint.UserIdentityTokens or () if each.TokenType == kind), None)
    if token is None:
        cure = "takes no user's name here; remove `user`" if login.user else "asks for a user; give `user`"
        raise PortError(f"the server {cure}")
    if not login.user:
        return None
    if not (password := os.environ.get(login.password_variable)):
        raise PortError(f"{login.user} has no password; put it in the variable {login.password_variable}")
    if login.mode != "encrypt" and (token.SecurityPolicyUri or endpoint.SecurityPolicyUri) == _PLAIN.URI:
        raise PortError("the password would cross the network unencrypted; give `security: encrypt`")
    return password


def _own_files() -> tuple[Path, Path]:
    """This user's certificate and key, which are made at first need and then kept."""
    folder = Path.home() / ".pumpdaq" / "opcua"
    certificate, key = folder / "pumpdaq.der", folder / "pumpdaq.key"
    if folder.exists():
        return certificate, key
    host, secret = (
        re.sub(r"[^A-Za-z\d.-]", "", socket.gethostname())[:50] or "pc",
        cert_gen.generate_private_key(),
    )
    names = [x509.UniformResourceIdentifier(f"urn:{host}:pumpdaq"), x509.DNSName(host)]
    uses = [ExtendedKeyUsageOID.CLIENT_AUTH, ExtendedKeyUsageOID.SERVER_AUTH]
    made = cert_gen.generate_self_signed_app_certificate(
        secret, f"pumpdaq@{host}", {}, names, uses, _VALID_DAYS
    )
    try:
        folder.parent.mkdir(exist_ok=True)
        draft = Path(tempfile.mkdtemp(dir=folder.parent))  # which only this user can open
        try:
            (draft / certificate.name).write_bytes(made.public_bytes(serialization.Encoding.DER))
            (draft / key.name).write_bytes(cert_gen.dump_private_key_as_pem(secret))
            (draft / key.name).chmod(0o600)
            draft.rename(folder)  # so that both are there, or neither
        finally:
            shutil.rmtree(draft, ignore_errors=True)
    except OSError as error:
        if not folder.exists():  # or else another program was quicker
            cure = "give client_certificate and client_key"
            raise PortError(f"no certificate can be made in {folder} ({error.strerror}); {cure}") from None
    return certificate, key


def _load(name: str, parse: Callable[[bytes], T]) -> T:
    try:
        with Path(name).open("rb") as file:
            return parse(file.read(_LARGEST_FILE))
    except OSError as error:
        raise PortError(f"{name}: {error.strerror}; check the name and its folder") from None
    except (ValueError, TypeError, UnsupportedAlgorithm):
        kind = "an RSA key with no password" if parse is _key else "a certificate"
        raise PortError(f"{name} cannot be read; give {kind}, as a .der or a .pem file") from None


def _certificate(data: bytes) -> x509.Certificate:
    found = x509.load_pem_x509_certificate(data) if b"-----BEGIN" in data else uacrypto.x509_from_der(data)
    if not isinstance(found, x509.Certificate):
        raise ValueError("it is empty")
    return found


def _key(data: bytes) -> RSAPrivateKey:
    load = serialization.load_pem_private_key if b"-----BEGIN" in data else serialization.load_der_private_key
    if not isinstance(key := load(data, None), RSAPrivateKey):
        raise ValueError("it is not RSA")
    return key


def _application(certificate: x509.Certificate, name: str) -> str:
    for extension in certificate.extensions:
        if isinstance(extension.value, x509.SubjectAlternativeName):
            for uri in extension.value.get_values_for_type(x509.UniformResourceIdentifier):
                return uri
    raise PortError(f"{name} has no URI among its alternative names; make one that has, or leave it out")
