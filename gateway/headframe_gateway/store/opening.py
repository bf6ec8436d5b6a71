"""Opens the store for a gateway, or says why that gateway must not start."""

import socket
from pathlib import Path

from headframe.errors import InvalidInput
from headframe_gateway.access import keys
from headframe_gateway.store.database import Store, url_of
from headframe_gateway.store.presence import Presence
from headframe_runtime.serving.security import is_loopback


def open_store(
    data_dir: Path, url: str | None, gateway_id: str | None, host: str, no_auth: bool
) -> tuple[Store, Presence]:
    store = Store(url_of(data_dir, url))
    store.upgrade()
    with store.transaction(writing=False) as connection:
        if not (is_loopback(host) or no_auth or keys.by_digest(connection)):
            advice = "Make a key with `headframe keys create`, or add --no-auth if the network is trusted."
            raise InvalidInput.at(
                "--host", f"Anyone who can reach {host} could use the gateway. {advice}", "OPEN_TO_NETWORK"
            )
    presence = Presence(store, "local" if store.file else gateway_id or socket.gethostname())
    presence.claim()
    return store, presence


def require_usable(data_dir: Path, url: str | None, gateway_id: str | None, host: str, no_auth: bool) -> None:
    """Fail now, in plain words, where a supervised gateway would fail again and again."""
    store, presence = open_store(data_dir, url, gateway_id, host, no_auth)
    presence.release()
    store.close()
