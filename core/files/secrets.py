"""Keeps the passwords, keys and tokens of a layer's source out of messages and reports."""

from __future__ import annotations

import re

HIDDEN = "***"
SECRETS = (
    r"(://)[^/\s]+(?=@)",  # user:password@host
    r"((?:://|/vsi)[^\s?]*\?)(?!\*)[^\s'\"|]*[^\s'\"|.,:)]",  # A signed address's query.
    r"(credential:\w+=)[^|\s'\"]+",
    r"(?i)((?<![a-z])(?:password|passwd|pwd|userpwd|token|secret|(?:api|access)_?key|authcfg)=)"
    r"(?:'(?:\\.|[^'\\])*'|\"[^\"]*\"|[^\s|;,&'\"]+)",
)


def without_secrets(text: str) -> str:
    for pattern in SECRETS:
        text = re.sub(pattern, rf"\1{HIDDEN}", text)
    return text


def short_name(source: str) -> str:
    """What messages call a source: its file's name, with the part of it that is meant."""
    return re.split(r"[/\\]", without_secrets(source).replace(f"?{HIDDEN}", ""))[-1].replace(
        '"', ""
    )
