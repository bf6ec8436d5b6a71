"""Names that stand in URLs and commands."""

import re

from headframe.errors import InvalidInput


def require_plain_name(name: str) -> None:
    if not re.fullmatch(r"[A-Za-z0-9][\w.-]{0,63}", name, re.ASCII):
        message = f"{name!r} must be up to 64 letters, digits and _.-, and start with a letter or digit."
        raise InvalidInput.at("name", message, "BAD_VALUE")
