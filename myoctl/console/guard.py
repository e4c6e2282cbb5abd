"""Who may ask, and how much: the token, `Host`, `Origin`, and limits on rates and connections."""

import hmac
import time
from collections.abc import Sequence
from html import escape
from urllib.parse import urlsplit

from aiohttp import web

from myoctl.base.wording import Command, Option
from myoctl.console.address import Address

MAX_STRANGERS, MAX_CONNECTIONS = 32, 128
STRANGER_S = 10.0  # to show the token in
COOKIE_S = 365 * 86400
REFUSED = (
    '<!doctype html><html lang="en"><meta name="viewport" content="width=device-width">'
    "<title>myoctl</title><h1>myoctl</h1><p>{}</p></html>"
)
HEADERS = {
    "Content-Security-Policy": "default-src 'none'; script-src 'self'; style-src 'self'; "
    "img-src 'self'; connect-src 'self'; frame-src 'self'; frame-ancestors 'none'; "
    "base-uri 'none'; form-action 'none'; require-trusted-types-for 'script'",
    "Cache-Control": "no-store",
    "Cross-Origin-Resource-Policy": "same-origin",
    "Referrer-Policy": "same-origin",
    "X-Content-Type-Options": "nosniff",
}


class Allowance:
    """So many a second, of which three seconds' worth may be saved up."""

    def __init__(self, per_second: float) -> None:
        self._rate, self._left, self._at = per_second, 3 * per_second, time.monotonic()

    def take(self) -> bool:
        now = time.monotonic()
        self._left = min(self._left + (now - self._at) * self._rate, 3 * self._rate)
        self._at, allowed = now, self._left >= 1
        self._left -= allowed
        return allowed


class Guard:
    def __init__(self, address: Address, port: int, token: str) -> None:
        self._address, self._names, self._token = address, address.names, token
        self._cookie = f"myoctl-{port}"  # a browser shares cookies among a host's ports
        self._opened: dict[object, float] = {}
        self._trusted: set[object] = set()

    def check(self, request: web.Request) -> None:
        host, origin = request.headers.get("Host", ""), request.headers.get("Origin")
        if not self._is_ours(host, request):
            raise _refusal(
                request,
                f"The console does not answer to this host name. Add it with {Option('name')}.",
            )
        # A browser names the origin of all that can act. Without one, only the token will do.
        acts = request.method not in ("GET", "HEAD") or "Upgrade" in request.headers
        if origin is not None and origin.lower() != f"{self._address.scheme}://{host}".lower():
            raise _refusal(request, "Only the console's own page may ask this.")
        by_cookie = "token" not in request.query and (origin is not None or not acts)
        given = request.cookies.get(self._cookie) if by_cookie else request.query.get("token")
        if not hmac.compare_digest(ascii(given), ascii(self._token)):
            raise _refusal(
                request,
                "This needs the console's link, token included. Scan its QR code, or open the "
                f"link that {Command('console')} printed when it last started.",
            )
        self._trusted.add(request.protocol)

    def remember(self, response: web.StreamResponse) -> None:
        """So that the page can take the token out of the address bar."""
        secure = bool(self._address.tls) or None
        response.set_cookie(
            self._cookie,
            self._token,
            max_age=COOKIE_S,
            httponly=True,
            samesite="Strict",
            secure=secure,
        )

    def make_room(self, connections: Sequence[web.RequestHandler]) -> None:
        """Idle strangers must not use up what a Stop needs to get through. The oldest go first."""
        now = time.monotonic()
        self._opened = {each: self._opened.get(each, now) for each in connections}
        self._trusted &= self._opened.keys()
        strangers = [each for each in connections if each not in self._trusted]
        overdue = [each for each in strangers if now - self._opened[each] > STRANGER_S]
        known = [each for each in connections if each in self._trusted]
        for each in {*overdue, *strangers[:-MAX_STRANGERS], *known[:-MAX_CONNECTIONS]}:
            each.force_close()

    def _is_ours(self, host: str, request: web.Request) -> bool:
        """Whatever its port, which a tunnel may have changed."""
        try:
            name = urlsplit(f"//{host}").hostname
        except ValueError:
            return False
        here = (request.get_extra_info("sockname") or [""])[0].removeprefix("::ffff:")
        return "@" not in host and name in {*self._names, here}


def _refusal(request: web.Request, text: str) -> web.HTTPForbidden:
    if request.path == "/":  # a phone shows plain text too small to read
        refusal = web.HTTPForbidden(text=REFUSED.format(escape(text)), content_type="text/html")
    else:
        refusal = web.HTTPForbidden(text=text)
    refusal.force_close()
    return refusal
