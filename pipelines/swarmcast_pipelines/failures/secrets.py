"""Keeps passwords and keys out of what is printed and stored."""

import os
import re
from urllib.parse import unquote

HIDDEN = "***"
SECRET_NAME = re.compile("PASSWORD|SECRET|TOKEN|(ACCESS|API)_KEY", re.IGNORECASE)
# The match runs to the last @, because people leave an @ in a password unescaped.
PASSWORD_IN_ADDRESS = re.compile(r"(?P<before>://[^\s:/@]*:)(?P<secret>\S+)(?=@)")
PASSWORD_IN_QUERY = re.compile(r"(?P<before>[?&](password|token)=)(?P<secret>[^\s&'\"]+)", re.IGNORECASE)
MIN_SECRET_LENGTH = 6
"""Shorter values are flags, and hiding every `1` or `true` would ruin a message."""


def without_secrets(text: str) -> str:
    for secret in sorted(_secrets(), key=len, reverse=True):
        text = text.replace(secret, HIDDEN)
    for pattern in (PASSWORD_IN_ADDRESS, PASSWORD_IN_QUERY):
        text = pattern.sub(rf"\g<before>{HIDDEN}", text)
    return text


def _secrets() -> set[str]:
    found = set()
    for name, value in os.environ.items():
        if SECRET_NAME.search(name):
            found.add(value)
        for pattern in (PASSWORD_IN_ADDRESS, PASSWORD_IN_QUERY):
            for match in pattern.finditer(value):
                found |= {match["secret"], unquote(match["secret"])}
    return {secret for secret in found if len(secret) >= MIN_SECRET_LENGTH}
