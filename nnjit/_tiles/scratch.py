"""The folder in which a tiled job keeps its samples."""

import atexit
import contextlib
import functools
import os
import pickle
import shutil
import tempfile
import uuid
import weakref
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from .._base.computing import current_client

_REMEDY = "Choose another with --scratch, or with dask's setting temporary-directory."
_awaiting_cluster: list["_Folder"] = []


@contextlib.contextmanager
def explaining_failure(folder: Path) -> Iterator[None]:
    """Say of an error in reading or writing that it is the scratch space's."""
    try:
        yield
    except OSError as error:
        raise OSError(
            f"The scratch folder {folder} cannot be used: {error.strerror or error}. It must have "
            f"room, and all the workers must see it until the result is computed. {_REMEDY}"
        ) from None


class _Folder:
    """What is left to be removed, once nothing refers to a `Scratch`."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self.is_sent = False  # to another process, in a task
        self._owner = os.getpid()
        atexit.register(self.remove)

    def remove(self) -> None:
        atexit.unregister(self.remove)
        if os.getpid() == self._owner:  # and not a forked child
            removed = self.path.with_suffix(".removed")
            with contextlib.suppress(OSError):
                self.path.rename(removed)  # so that tasks which still run can add nothing
            shutil.rmtree(removed, ignore_errors=True)

    def release(self) -> None:
        if self.is_sent:
            _awaiting_cluster.append(self)
            _remove_if_cluster_is_idle()
        else:
            self.remove()


def _remove_if_cluster_is_idle() -> None:
    client = current_client()
    while client is not None and not client.futures and _awaiting_cluster:
        _awaiting_cluster.pop().remove()


class Scratch:
    """A new folder, which stays while anything refers to this object, and at most until Python exits.

    Once it has been pickled, a cluster may be at work on it. Then it stays until that is found idle.
    """

    def __init__(self, parent: str | os.PathLike[str] | None = None) -> None:
        import dask

        _remove_if_cluster_is_idle()
        parent = parent or dask.config.get("temporary-directory", None)
        place = Path(parent or tempfile.gettempdir()).expanduser().absolute()
        with explaining_failure(place):
            self.folder = Path(tempfile.mkdtemp(prefix="nnjit-", dir=place))
        self._folder = _Folder(self.folder)
        weakref.finalize(self, self._folder.release).atexit = False

    def __reduce__(self) -> tuple[Any, ...]:
        self._folder.is_sent = True
        return Path, (str(self.folder),)

    def remove(self) -> None:
        """Remove it now."""
        self._folder.remove()

    def check_shared(self) -> None:
        """Raise unless all the workers of any cluster see it."""
        client = current_client()
        if client is not None and not all(client.run(os.path.isdir, str(self.folder)).values()):
            raise OSError(
                f"Not all the workers see the scratch folder {self.folder.parent}. {_REMEDY}"
            )

    def check_room(self, size: float) -> None:
        """Raise unless so many more bytes fit."""
        if size > (free := shutil.disk_usage(self.folder).free):
            raise OSError(
                f"The job needs up to {size / 1e9:,.3g} GB of scratch space, and the folder "
                f"{self.folder.parent} has {free / 1e9:,.3g} GB. {_REMEDY}"
            )

    def keep(self, thing: Any) -> Path:
        """Store what many tasks need, so that the graph need not carry it. `kept` gives it back."""
        path = self.folder / uuid.uuid4().hex
        with explaining_failure(self.folder):
            path.write_bytes(pickle.dumps(thing))
        return path


@functools.lru_cache(maxsize=2)
def kept(path: Path) -> Any:
    """What `Scratch.keep` has stored. Only its owner can write in that folder."""
    with explaining_failure(path.parent):
        return pickle.loads(path.read_bytes())
