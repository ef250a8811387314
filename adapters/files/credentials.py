"""The secrets and certificates that a plant file points to. A secret is never written anywhere."""

import os
import ssl
from dataclasses import dataclass, field
from pathlib import Path

from adapters.files.plant_file import PlantFile
from adapters.files.text import naming, read_text
from schemas.errors import InputError
from schemas.plant import TokenSource

_SHORTEST_TOKEN = 16


@dataclass(frozen=True)
class BoardToken:
    role: str
    secret: str = field(repr=False)


def password_for(file: PlantFile) -> str | None:
    mqtt = file.plant.mqtt
    return secret_from(
        file, "mqtt.password", path=mqtt.password_file, variable=mqtt.password_env, credential=mqtt.password_credential
    )


def tokens_for(file: PlantFile) -> list[BoardToken]:
    http = file.plant.http
    if not http.enabled:
        return []
    sources: dict[str, TokenSource] = {}
    for source in http.token_sources:
        secret = _token(file, source)
        if secret in sources:
            raise InputError(f"http: {sources[secret].key} and {source.key} are the same; each needs its own")
        sources[secret] = source
    return [BoardToken(source.role, secret) for secret, source in sources.items()]


def token_for(file: PlantFile) -> str | None:
    """For a command that only looks: the lowest token that its user can read."""
    faults = []
    for source in file.plant.http.token_sources if file.plant.http.enabled else ():
        try:
            return _token(file, source)
        except InputError as fault:
            faults.append(fault)
    if faults:
        raise faults[0]
    return None


def _token(file: PlantFile, source: TokenSource) -> str:
    key = f"http.{source.key}"
    token = (
        secret_from(file, key, path=source.path, variable=source.variable, credential=source.credential) or ""
    ).strip()
    if len(token) < _SHORTEST_TOKEN or not token.isascii() or not token.isprintable():
        raise InputError(f"http: the {source.key} must be at least {_SHORTEST_TOKEN} ASCII characters on one line")
    return token


def secret_from(
    file: PlantFile, key: str, *, path: str | None, variable: str | None, credential: str | None
) -> str | None:
    if variable is not None:
        if variable not in os.environ:
            raise InputError(f"{key}_env: the environment has no {variable}")
        return os.environ[variable]
    if credential is not None:
        if "CREDENTIALS_DIRECTORY" not in os.environ:
            raise InputError(f"{key}_credential: systemd has passed no credentials; see LoadCredential=")
        key = f"{key}_credential"
        source = Path(os.environ["CREDENTIALS_DIRECTORY"], credential)
    elif path is not None:
        key = f"{key}_file"
        source = file.resolve(path)
    else:
        return None
    with naming(f"{key}: {source}"):
        return read_text(source).rstrip("\n")


def tls_for(file: PlantFile) -> ssl.SSLContext:
    """The broker's certificate and name are always checked, against `ca_file` or else the system's authorities."""
    settings = file.plant.mqtt
    key = "ca_file"
    try:
        context = ssl.create_default_context(cafile=settings.ca_file and file.resolve(settings.ca_file))
        # Python 3.13 refuses the certificates that the usual recipes for a private authority produce.
        context.verify_flags &= ~ssl.VERIFY_X509_STRICT
        if settings.cert_file is not None:
            key = "cert_file and key_file"
            key_file = settings.key_file and file.resolve(settings.key_file)
            context.load_cert_chain(file.resolve(settings.cert_file), key_file, password="")
    except OSError as error:
        raise InputError(f"mqtt.{key}: cannot be loaded: {error.strerror}") from None
    return context
