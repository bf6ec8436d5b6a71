"""Keeps other sites' pages, open in a user's browser, from driving the gateway."""

import contextlib
import ipaddress
from collections.abc import Collection, Mapping
from urllib.parse import urlsplit

from headframe.errors import PermissionDenied


def require_own_page(headers: Mapping[str, str], keys_are_on: bool, allowed_hosts: Collection[str]) -> None:
    """A browser names a page's site in Origin. A site that has pointed its own name at us shows only in Host."""
    host = headers.get("host", "").lower()
    origin = headers.get("origin")
    if origin is not None and origin.lower() not in (f"http://{host}", f"https://{host}"):
        raise PermissionDenied("Pages from other sites may not call the gateway.", "FOREIGN_ORIGIN")
    if not keys_are_on and not _is_ours(host, allowed_hosts):
        message = "Without keys, the gateway answers only to localhost, IP addresses and names in --allow-host."
        raise PermissionDenied(message, "FOREIGN_HOST")


def _is_ours(host: str, allowed: Collection[str]) -> bool:
    with contextlib.suppress(ValueError):
        name = urlsplit(f"//{host}").hostname or ""
        return name == "localhost" or name in map(str.lower, allowed) or bool(ipaddress.ip_address(name))
    return False
