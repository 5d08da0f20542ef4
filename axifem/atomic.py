"""Writing a file without ever leaving a part of it."""

import os
from os import PathLike
from pathlib import Path


def write_atomically(path: str | PathLike[str], text_or_bytes: str | bytes) -> None:
    """A reader, or a crash, finds the old file or the new one, never a part."""
    path = Path(path)
    partial = path.with_name(f".{path.name}.partial")
    try:
        with partial.open("wb") as file:
            file.write(text_or_bytes.encode() if isinstance(text_or_bytes, str) else text_or_bytes)
            file.flush()
            os.fsync(file.fileno())
        partial.replace(path)
    finally:
        partial.unlink(missing_ok=True)
