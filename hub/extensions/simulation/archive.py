"""An FMU's ZIP archive, checked before anything is taken from it. It blocks."""

import stat
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path, PureWindowsPath
from shutil import copyfileobj

from hub_protocol.errors import InvalidFile, LimitExceeded, excerpt

DESCRIPTION = "modelDescription.xml"

_MAX_ENTRIES = 50_000
_ENCRYPTED = 1


class Archive:
    """`entries` are its files, by their paths with forward slashes."""

    def __init__(self, path: Path, max_unpacked: int) -> None:
        with path.open("rb") as file:
            start = file.read(2)
        try:
            self._zip = zipfile.ZipFile(path)
        except (zipfile.BadZipFile, ValueError, NotImplementedError):
            if start == b"PK":
                raise invalid("damaged", "The FMU is cut short or damaged.") from None
            what = "is not an FMU, as it is not a ZIP archive" if start else "is empty"
            raise invalid("not_fmu" if start else "empty", f"The file {what}.") from None
        listed = self._zip.infolist()
        if len(listed) > _MAX_ENTRIES:
            raise LimitExceeded.of("max_fmu_files", _MAX_ENTRIES, "The FMU has too many files")
        # The library gives no more of a file than the size that is listed for it.
        if sum(each.file_size for each in listed) > max_unpacked:
            raise LimitExceeded.of(
                "max_fmu_bytes", max_unpacked, "The FMU is too large when unpacked"
            )
        paths = {_path_of(each): each for each in listed}
        self.entries = _from_its_root({k: it for k, it in paths.items() if not _is_folder(it)})

    def unpack(self, folder: Path, *names: str) -> None:
        """Those files, or else all."""
        for name in names or self.entries:
            with _reading(name), self._zip.open(self.entries[name]) as source:
                (target := folder / name).parent.mkdir(parents=True, exist_ok=True)
                with target.open("wb") as file:
                    copyfileobj(source, file)
                target.chmod(0o700)  # Some models start a program of their own.

    def check(self) -> None:
        for name, entry in self.entries.items():
            with _reading(name), self._zip.open(entry) as source:
                while source.read(1 << 20):
                    pass


def invalid(cause: str, message: str) -> InvalidFile:
    return InvalidFile(message, {"cause": cause})


def _is_folder(entry: zipfile.ZipInfo) -> bool:
    return entry.filename.endswith(("/", "\\"))


def _path_of(entry: zipfile.ZipInfo) -> str:
    """Tools on Windows write backslashes."""
    path, name = PureWindowsPath(entry.filename), excerpt(entry.filename)
    if path.anchor or ".." in path.parts:
        raise invalid("unsafe_path", f"The path {name} in the FMU escapes from its folder.")
    if stat.S_ISLNK(entry.external_attr >> 16):
        raise invalid("unsafe_path", f"The path {name} in the FMU is a link, which is not allowed.")
    if entry.flag_bits & _ENCRYPTED:
        raise invalid("unsupported", f"The file {name} in the FMU is encrypted.")
    return path.as_posix()


def _from_its_root(entries: dict[str, zipfile.ZipInfo]) -> dict[str, zipfile.ZipInfo]:
    """Whoever packs a model by hand often packs its folder."""
    if DESCRIPTION in entries:
        return entries
    roots = [name.partition("/")[0] for name in entries if name.partition("/")[2] == DESCRIPTION]
    if len(roots) != 1:
        raise invalid("not_fmu", f"The archive is not an FMU: it has no {DESCRIPTION}.")
    root = f"{roots[0]}/"
    return {name.removeprefix(root): it for name, it in entries.items() if name.startswith(root)}


@contextmanager
def _reading(name: str) -> Iterator[None]:
    try:
        yield
    except (
        zipfile.BadZipFile,
        zlib.error,
        EOFError,
        NotImplementedError,
        FileExistsError,
        IsADirectoryError,
        NotADirectoryError,
    ) as error:
        raise invalid("damaged", f"The FMU is damaged at {excerpt(name)}: {error}") from None
