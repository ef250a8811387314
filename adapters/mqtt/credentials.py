"""The login and the certificates that a plant file points to. A password is never written anywhere."""

import os
import ssl
from pathlib import Path

from adapters.files.plant_file import PlantFile
from adapters.files.text import naming, read_text
from schemas.errors import InputError


def password_for(file: PlantFile) -> str | None:
    settings = file.plant.mqtt
    if settings.password_env is not None:
        if settings.password_env not in os.environ:
            raise InputError(f"mqtt.password_env: the environment has no {settings.password_env}")
        return os.environ[settings.password_env]
    if settings.password_credential is not None:
        if "CREDENTIALS_DIRECTORY" not in os.environ:
            raise InputError("mqtt.password_credential: systemd has passed no credentials; see LoadCredential=")
        key, path = "password_credential", Path(os.environ["CREDENTIALS_DIRECTORY"], settings.password_credential)
    elif settings.password_file is not None:
        key, path = "password_file", file.resolve(settings.password_file)
    else:
        return None
    with naming(f"mqtt.{key}: {path}"):
        return read_text(path).rstrip("\n")


def tls_for(file: PlantFile) -> ssl.SSLContext:
    """The broker's certificate and name are always checked, against `ca_file` or else the system's authorities."""
    settings, key = file.plant.mqtt, "ca_file"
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
