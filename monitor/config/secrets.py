"""Secrets that are kept in files."""

from pathlib import Path

from monitor.errors import InputError


def read_secret(key: str, path: str) -> str:
    """The first line of the file that the setting `key` names."""
    try:
        secret = Path(path).expanduser().read_text("utf-8-sig").partition("\n")[0]
    except OSError as error:
        raise InputError(f"`{key}`: cannot read {path}: {error.strerror}") from None
    except UnicodeError:
        raise InputError(f"`{key}`: {path} is not UTF-8 text") from None
    if not secret.strip():
        raise InputError(f"`{key}`: {path} is empty")
    return secret
