"""Writing a file or a folder so that it appears whole or not at all."""

import atexit
import contextlib
import os
import shutil
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path

_QUIET = 0.25  # seconds for which a failed draft must stay gone
_MOST_REMOVALS = 8


def _staging(path: Path) -> Path:
    try:
        return Path(
            tempfile.mkdtemp(prefix=f".{path.name[:64]}.", suffix=".partial", dir=path.parent)
        )
    except OSError as error:
        raise type(error)(
            f"Cannot write in {path.parent}: {error.strerror}. Choose another folder."
        ) from None


def check_absent(path: Path) -> None:
    """Raise if something is at the path."""
    if path.exists() or path.is_symlink():
        raise FileExistsError(f"{path} exists. To replace it, pass overwrite=True (--overwrite).")


def check_writable(path: Path) -> None:
    """Raise unless something can be created beside the path."""
    _staging(path.resolve()).rmdir()


def _remove_despite_late_writes(staging: Path) -> None:
    """After one chunk of a store fails, others are still being written, and make its folders anew."""
    atexit.register(shutil.rmtree, staging, ignore_errors=True)
    for _ in range(_MOST_REMOVALS):
        shutil.rmtree(staging, ignore_errors=True)
        time.sleep(_QUIET)
        if not staging.exists():
            return


@contextlib.contextmanager
def atomically(
    path: str | os.PathLike[str], sidecars: tuple[str, ...] = (), overwrite: bool = True
) -> Iterator[Path]:
    """Yield a path in a hidden folder. What is written there replaces `path` if all goes well.

    `sidecars` are the endings of files that go with it. The old file's are replaced or removed.
    """
    final = Path(path).expanduser().resolve()
    staging = _staging(final)
    draft = staging / f"new{final.suffix}"
    old = staging / "old"
    try:
        try:
            yield draft
        except BaseException:
            if any(entry.is_dir() for entry in staging.glob("*")):
                _remove_despite_late_writes(staging)
            raise
        if not overwrite:  # another job may have been quicker
            check_absent(Path(path))
        if draft.is_file():
            with draft.open("rb+") as written:
                os.fsync(written.fileno())
        elif final.exists():  # a folder cannot replace another in one step
            final.rename(old)
        draft.replace(final)
        for ending in sidecars:
            if Path(f"{draft}{ending}").exists():
                os.replace(f"{draft}{ending}", f"{final}{ending}")
            else:
                Path(f"{final}{ending}").unlink(missing_ok=True)
    finally:
        if old.exists() and not final.exists():
            old.rename(final)
        shutil.rmtree(staging, ignore_errors=True)
