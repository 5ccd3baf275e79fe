"""Who may ask what over HTTP."""

import base64
import hmac
import secrets
from urllib.parse import urlsplit

from aiohttp import web
from aiohttp.typedefs import Handler

from monitor.config import Settings
from monitor.config.addresses import is_loopback, parse_listen
from monitor.errors import InputError

_OPEN_PATHS = ("/healthz", "/readyz")
# Another origin can send any other type only after a preflight, which we never grant.
_FORM_TYPES = ("", "text/plain", "application/x-www-form-urlencoded", "multipart/form-data")
_PROXY_HEADERS = ("Forwarded", "X-Forwarded-For", "X-Forwarded-Host", "X-Real-IP", "Via")


class Access:
    """Reading needs the token if one is set. So does changing, except straight from this machine to a service
    that no other can reach. The `control_token`, which is kept in the state folder, always serves."""

    def __init__(self, settings: Settings) -> None:
        self.control_token = secrets.token_urlsafe(24)
        self._token = settings.secret("token")
        self._local_only = not self._token and not settings.allow_no_token
        if self._local_only and not is_loopback(parse_listen(settings.listen)[0]):
            raise InputError(
                f"{settings.listen} is open to other machines: set RECORD_MONITOR_TOKEN or --token-file, "
                "or pass --allow-no-token"
            )

    @web.middleware
    async def guard(self, request: web.Request, handler: Handler) -> web.StreamResponse:
        if request.path not in _OPEN_PATHS:
            self._check(request)
        response = await handler(request)
        if not response.prepared:
            response.headers["X-Content-Type-Options"] = "nosniff"
        return response

    def may_change(self, request: web.Request) -> bool:
        """Whether the sender of a request that was let in could also change streams."""
        return self._is_local(request) or self._has_token(request)

    def _is_local(self, request: web.Request) -> bool:
        return self._local_only and not any(header in request.headers for header in _PROXY_HEADERS)

    def _has_token(self, request: web.Request) -> bool:
        offered = _offered_token(request.headers.get("Authorization", ""))
        tokens = filter(None, (self._token, self.control_token))
        return any(hmac.compare_digest(offered, token.encode()) for token in tokens)

    def _check(self, request: web.Request) -> None:
        changes = request.method not in ("GET", "HEAD")
        # A web page can point its own name at 127.0.0.1, and then read from us as its own origin.
        if self._local_only and not is_loopback(_split(f"//{request.host}")[0]):
            raise web.HTTPForbidden(
                text="To be reached by this host name, set `token` or `allow_no_token`.\n"
            )
        if changes and _is_cross_origin(request):
            raise web.HTTPForbidden(text="Another origin may not change anything.\n")
        if not (changes or self._token) or self._has_token(request):
            return
        if not self._is_local(request):
            raise web.HTTPUnauthorized(
                text="Send the token as a bearer token, or as the password with any user name.\n",
                headers={"WWW-Authenticate": 'Basic realm="record-monitor", charset="UTF-8"'},
            )
        if request.headers.get("Content-Type", "").partition(";")[0].strip().lower() in _FORM_TYPES:
            raise web.HTTPUnauthorized(text="Without a token, send `Content-Type: application/json`.\n")


def _is_cross_origin(request: web.Request) -> bool:
    """By what browsers say, which a page cannot forge. Another port is another origin."""
    if request.headers.get("Sec-Fetch-Site", "same-origin") not in ("same-origin", "none"):
        return True
    return "Origin" in request.headers and _split(request.headers["Origin"])[1] != request.host


def _split(url: str) -> tuple[str, str]:
    """The host alone, and with its port."""
    try:
        parts = urlsplit(url)
    except ValueError:
        return "", ""
    return parts.hostname or "", parts.netloc


def _offered_token(authorization: str) -> bytes:
    scheme, _, credentials = authorization.partition(" ")
    if scheme.lower() != "basic":
        return credentials.strip().encode(errors="surrogateescape")
    try:
        return base64.b64decode(credentials).partition(b":")[2]
    except ValueError:
        return b""
