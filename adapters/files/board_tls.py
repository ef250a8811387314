"""The board's certificate: for serving it, for calling it, and for `dispatcher check`."""

import ssl
from contextlib import suppress
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

from adapters.files.plant_file import PlantFile
from adapters.files.text import naming, read_text
from schemas.errors import InputError

_HANDSHAKE_ROUNDS = 4


def server_context(file: PlantFile) -> ssl.SSLContext | None:
    """None if the board speaks plain HTTP."""
    http = file.plant.http
    if not http.enabled or http.cert_file is None or http.key_file is None:
        return None
    certificate, key = file.resolve(http.cert_file), file.resolve(http.key_file)
    _trusting(certificate)
    with naming(f"http.key_file: {key}"):
        text = read_text(key)
        if "PRIVATE KEY-----" not in text:
            raise InputError("holds no private key in PEM form")
        if "ENCRYPTED" in text:
            raise InputError("has a passphrase, which a daemon cannot type; take it off with openssl pkey")
        context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
        try:
            context.load_cert_chain(certificate, key, password="")
        except ssl.SSLError as error:
            cause = (error.reason or "it cannot be read").lower().replace("_", " ")
            raise InputError(f"is not a usable key of the first certificate in {certificate} ({cause})") from None
    return context


def client_context(file: PlantFile) -> ssl.SSLContext | None:
    """For our own commands. They call the listening address, which the certificate need not name."""
    certificate = file.plant.http.cert_file
    return None if certificate is None else _trusting(file.resolve(certificate))


def check_certificate(file: PlantFile) -> str:
    """Shakes hands with itself in memory, which also tries the certificate's dates."""
    server, client = server_context(file), client_context(file)
    assert server is not None and client is not None
    try:
        certificate = _presented(server, client)
    except ssl.SSLError as error:
        cause = getattr(error, "verify_message", error.reason)
        raise InputError(f"http.cert_file: {file.plant.http.cert_file}: browsers will refuse it: {cause}") from None
    names = ", ".join(name for _, name in certificate.get("subjectAltName", ()))
    end = datetime.fromtimestamp(ssl.cert_time_to_seconds(certificate["notAfter"]), UTC)
    return f"for {names or 'no name (browsers want a subjectAltName)'}, valid until {end:%Y-%m-%d}"


def _trusting(certificate: Path) -> ssl.SSLContext:
    """Trusts what is in this file, and no other authority."""
    context = ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT)
    context.check_hostname = False
    context.verify_flags |= ssl.VERIFY_X509_PARTIAL_CHAIN
    with naming(f"http.cert_file: {certificate}"):
        read_text(certificate)  # For its words on a file that is missing or unreadable.
        try:
            context.load_verify_locations(certificate)
        except ssl.SSLError:
            raise InputError("holds no certificate in PEM form") from None
    return context


def _presented(server: ssl.SSLContext, client: ssl.SSLContext) -> dict[str, Any]:
    to_server, to_client = ssl.MemoryBIO(), ssl.MemoryBIO()
    caller = client.wrap_bio(to_client, to_server)
    board = server.wrap_bio(to_server, to_client, server_side=True)
    for side in (caller, board) * _HANDSHAKE_ROUNDS:
        with suppress(ssl.SSLWantReadError):
            side.do_handshake()
    return dict(caller.getpeercert() or {})
