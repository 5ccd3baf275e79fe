"""TLS to the broker. The certificate and the host name are always verified."""

import ssl

from monitor.config import Settings
from monitor.errors import InputError


def _no_passphrase() -> str:
    return ""  # OpenSSL would otherwise stop to ask on the terminal.


def tls_context(settings: Settings) -> ssl.SSLContext:
    try:
        context = ssl.create_default_context(cafile=settings.ca_file)
    except OSError as error:
        raise InputError(f"`ca_file`: cannot load {settings.ca_file}: {error.strerror}") from None
    if settings.key_file and not settings.cert_file:
        raise InputError("`key_file` needs a `cert_file`")
    if settings.cert_file:
        try:
            context.load_cert_chain(settings.cert_file, settings.key_file, _no_passphrase)
        except OSError as error:
            raise InputError(
                f"`cert_file`: cannot load {settings.cert_file} with an unencrypted key: {error.strerror}"
            ) from None
    if settings.alpn:
        context.set_alpn_protocols(settings.alpn)
    return context
