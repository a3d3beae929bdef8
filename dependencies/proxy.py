"""A proxy's address for pip, kept out of command lines and logs."""

from __future__ import annotations

import re
from urllib.parse import quote, unquote, urlsplit

from ..core.errors import ProfileError


def proxy_address(scheme: str, host: str, port: int, user: str, password: str) -> str:
    """Return the address made of a proxy's settings."""
    login = f"{quote(user, safe='')}:{quote(password, safe='')}@" if user else ""
    host = host.rpartition("://")[2].strip("/ ")
    return f"{scheme}://{login}{host}" + (f":{port}" if port else "")


def proxy_variables(address: str) -> dict[str, str]:
    """Return the environment that sends pip through a proxy; an empty address changes nothing."""
    if not address:
        return {}
    address = _complete(address)
    # Some versions of pip let the general variables overrule their own.
    return dict.fromkeys(["PIP_PROXY", "http_proxy", "https_proxy"], address)


def without_passwords(line: str, address: str) -> str:
    """Hide the proxy's password, and that of any other address, in a line of pip's output."""
    line = re.sub(r"(://[^\s:/@]*):\S*@", r"\1:****@", line)
    password = urlsplit(_complete(address)).password if address else None
    if password:
        line = line.replace(password, "****").replace(unquote(password), "****")
    return line


def _complete(address: str) -> str:
    address = address if "://" in address else f"http://{address}"
    try:
        parts = urlsplit(address)
        readable = parts.hostname and parts.port != 0 and parts.path in ("", "/")
        readable = readable and not re.search(r"[\s?#]", address)
    except ValueError:
        readable = False
    if not readable:
        raise ProfileError(
            "The proxy's address cannot be read.",
            "Write it as http://host:port, with any special characters of a user name or password "
            "percent-encoded.",
        )
    return address
