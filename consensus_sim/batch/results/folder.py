"""A result folder: its manifest, its lock, and the atomic replacement of its files."""

import errno
import json
import os
import platform
import warnings
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import asdict, dataclass, field, fields
from importlib import metadata
from pathlib import Path
from typing import Any

from filelock import BaseFileLock, FileLock, Timeout

from consensus_sim import __version__
from consensus_sim.errors import InputError, RunError

FORMAT = 1
MANIFEST = "manifest.json"
RECORDS = "results.jsonl"
SUPERSEDED = "superseded.jsonl"
TABLE = "results.csv"
EXAMPLE = "example.json"
ASSESSMENT = "assessment.json"
FIGURES = "figures"
REPORT = "report.html"
_LOCK = ".lock"

_NO_LOCKS = (errno.ENOLCK, errno.ENOSYS, errno.ENOTSUP, errno.EOPNOTSUPP, errno.EINVAL)
_NO_ROOM = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)


def _versions() -> dict[str, str]:
    versions = {"consensus-sim": __version__, "python": platform.python_version()}
    for name in ("numpy", "scipy", "networkx", "igraph", "topohub", "approx-chol"):
        with suppress(metadata.PackageNotFoundError):
            versions[name] = metadata.version(name)
    return versions


@dataclass(frozen=True)
class Manifest:
    """The scenario or command that a folder's records belong to. See docs/results.md."""

    title: str
    scenario: str | None
    """The name of the scenario file; None for the results of a single command."""
    text: str
    runs: int
    adversaries: list[str]
    swept: dict[str, list[Any]]
    inputs: dict[str, str]
    versions: dict[str, str] = field(default_factory=_versions)

    def write(self, folder: Path) -> None:
        content = json.dumps({"format": FORMAT, **asdict(self)}, indent=2)
        replace_file(folder / MANIFEST, f"{content}\n".encode())


def read_manifest(folder: Path) -> Manifest:
    path = folder / MANIFEST
    try:
        content = json.loads(path.read_bytes())
        if content["format"] <= FORMAT:
            return Manifest(**{each.name: content[each.name] for each in fields(Manifest)})
    except OSError as error:
        inner = sorted(found.parent for found in folder.glob(f"*/{MANIFEST}"))
        remedy = f"Did you mean {inner[0]}?" if inner else "Give a folder that --out made."
        raise InputError(f"{path} cannot be read: {error.strerror}. {remedy}") from None
    except (ValueError, LookupError, TypeError):
        raise InputError(
            f"{path} is damaged, or is not consensus-sim's. Choose another folder, or delete "
            "that file and run the scenario again."
        ) from None
    raise InputError(
        f"{folder} has format {content['format']}, and this release reads up to format {FORMAT}. "
        "Upgrade consensus-sim."
    )


def owner(folder: Path) -> Manifest | None:
    """Return the folder's manifest, if any. Refuse to overwrite the files of another program."""
    if (folder / MANIFEST).exists():
        return read_manifest(folder)
    with suppress(OSError, ValueError, LookupError, TypeError), (folder / RECORDS).open() as log:
        # These are our records, and only the manifest is missing.
        if json.loads(log.readline())["problem"]:
            return None
    for name in (RECORDS, SUPERSEDED, TABLE, EXAMPLE, ASSESSMENT, FIGURES, REPORT):
        if (folder / name).exists():
            raise InputError(
                f"{folder / name} exists, and consensus-sim did not write it. "
                "Move it, or choose another folder with --out."
            )
    return None


@contextmanager
def writing(folder: Path) -> Iterator[None]:
    """Lock the folder against other writers. The system frees the lock of a killed process."""
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"Cannot write in {folder}: {error.strerror}. Choose another.") from None
    lock = FileLock(folder / _LOCK, blocking=False)
    if not _acquire(lock, folder):
        warnings.warn(
            f"{folder} cannot be locked, as its file system has no locks. Going on without: "
            "let no other consensus-sim write there meanwhile.",
            stacklevel=1,
        )
    try:
        yield
    except OSError as error:
        raise RunError(
            f"Cannot write in {folder}: {error.strerror or error}. The records so far are safe.\n"
            "Make room or mend the fault, and run the same command again."
        ) from error
    finally:
        lock.release()


def _acquire(lock: BaseFileLock, folder: Path) -> bool:
    """Take the lock, and return True. Return False if the file system has no locks."""
    try:
        lock.acquire()
    except Timeout:
        raise InputError(
            f"Another consensus-sim is writing in {folder}. Wait for it, or choose another folder."
        ) from None
    except NotImplementedError:  # Older releases of filelock raise this for ENOSYS.
        return False
    except OSError as error:
        if error.errno in _NO_LOCKS:
            return False
        path = folder / _LOCK
        remedy = "Make sure that you can write in the folder"
        if os.path.lexists(path):
            remedy = "Delete that file if no other consensus-sim is writing there"
        raise InputError(
            f"{folder} cannot be locked against a second writer, since {path} cannot be opened: "
            f"{error.strerror}. {remedy}, or choose another folder."
        ) from None
    return True


def refresh_file(path: Path, content: bytes | None) -> list[str]:
    """Replace a derived file such as results.csv, or delete it if `content` is None.

    If that fails, as when a spreadsheet holds the file open, keep the old file and return a note.
    """
    try:
        if content is None:
            path.unlink()
        else:
            replace_file(path, content)
    except OSError as error:
        if error.errno in _NO_ROOM:
            raise
        return [
            f"{path} is out of date, as it cannot be replaced: {error.strerror}. "
            "If another program has it open, close it there and run the same command again."
        ]
    return []


def replace_file(path: Path, content: bytes) -> None:
    """Write a file so that a crash leaves either the old one or the new one."""
    with suppress(OSError):  # Skip an unchanged file, since another program may hold it open.
        if path.stat().st_size == len(content) and path.read_bytes() == content:
            return
    partial = path.with_name(f".{path.name}.partial")
    try:
        with partial.open("wb") as file:
            file.write(content)
            file.flush()
            os.fsync(file.fileno())
        partial.replace(path)
    finally:
        partial.unlink(missing_ok=True)
