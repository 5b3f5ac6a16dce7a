"""Arrays as text, for checkpoints."""

from base64 import b64decode, b64encode
from typing import Any

import numpy as np


def encode_array(array: Any) -> str:
    """Return base64 of little-endian doubles, which is far quicker than digits."""
    return b64encode(array.astype("<f8").tobytes()).decode()


def decode_array(text: str) -> Any:
    """Return the flat array that was encoded."""
    return np.frombuffer(b64decode(text), "<f8").astype(float)
