"""Keys of several parts, as one text from which either party can recover them.

A bar inside a part is doubled, so a lone bar always stands between parts.
"""

SEPARATOR = " | "


def key_parts(key: str) -> tuple[str, ...]:
    return tuple(part.replace("||", "|") for part in key.split(SEPARATOR))
