"""Layers and names as DXF text, in which a line break would end the value."""

import re
from collections.abc import Iterable

LONGEST_LAYER = 240
"""Characters. DXF allows 255, and a number may be added."""

NAME_CHUNK = 32
"""Characters that fit in the 255 bytes of a string of extended data, even if all are escaped."""

_UNPRINTABLE = "\0-\x1f\x7f-\x9f\u2028\u2029\ud800-\udfff"
_NOT_IN_LAYER = re.compile(rf'[<>/\\":;?*|=`,{_UNPRINTABLE}]|^\s|\s$')
_ESCAPED = re.compile(rf"[\\^{_UNPRINTABLE}]|^\s|\s$")


def legal_layers(layers: Iterable[str]) -> dict[str, str]:
    """Return a legal name for each layer. They differ even without case, which DXF ignores."""
    legal = {layer: _NOT_IN_LAYER.sub("_", str(layer)[:LONGEST_LAYER]) for layer in layers}
    taken: set[str] = set()
    for layer in sorted(legal, key=lambda layer: legal[layer] != layer):  # legal ones choose first
        stem, number = legal[layer], 1
        while legal[layer].lower() in taken:
            number += 1
            legal[layer] = f"{stem}_{number}"
        taken.add(legal[layer].lower())
    return legal


def name_strings(name: str) -> list[str]:
    """Return a name as strings of extended data, with DXF's own escapes."""
    chunks = (name[i : i + NAME_CHUNK] for i in range(0, len(name), NAME_CHUNK))
    return [_ESCAPED.sub(lambda match: f"\\U+{ord(match[0]):04X}", chunk) for chunk in chunks]
