"""Write a file so that a kill or a full disk leaves the old one, or the new one, but never a part."""

import json
import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import IO, Any
from uuid import uuid4

from filelock import FileLock, Timeout

from rtmsim.errors import InputError

UNFINISHED = ".unfinished-"
LOCK = ".lock"


@contextmanager
def replacing(path: Path, scratch: Path | None = None) -> Iterator[IO[bytes]]:
    """`scratch` is a folder on the same disk, for when readers of the file's own must not see a draft."""
    draft = (scratch or path.parent) / f"{UNFINISHED}{uuid4().hex}"
    try:
        with draft.open("wb") as file:
            yield file
            file.flush()
            os.fsync(file.fileno())
        draft.replace(path)
    finally:
        draft.unlink(missing_ok=True)


def write_json(path: Path, data: Any, indent: int | None = 2) -> None:
    with replacing(path) as file:
        file.write(json.dumps(data, indent=indent, ensure_ascii=False, allow_nan=False).encode() + b"\n")


def read_json(path: Path) -> Any:
    try:
        return json.loads(path.read_bytes())
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}") from None
    except ValueError as error:
        raise InputError(f"{path}: damaged: {error}") from None


@contextmanager
def locked(folder: Path, wait_seconds: float = 0) -> Iterator[None]:
    """Only one process may write a folder. The lock ends with its process, however that ends."""
    lock = FileLock(folder / LOCK, timeout=wait_seconds)
    try:
        folder.mkdir(parents=True, exist_ok=True)
        lock.acquire()
    except Timeout:
        raise InputError(f"{folder}: another process is writing this folder") from None
    except OSError as error:
        raise InputError(f"{folder}: cannot be written: {error.strerror}") from None
    try:
        for draft in folder.glob(f"{UNFINISHED}*"):
            draft.unlink()
        yield
    finally:
        lock.release()
