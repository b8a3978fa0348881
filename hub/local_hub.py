"""How the command line finds a hub on this machine, without loading any of the server."""

from pathlib import Path

from hub.errors import DataFolderError

ADDRESS_FILE = "address"


def http_url(host: str, port: int) -> str:
    return f"http://[{host}]:{port}" if ":" in host else f"http://{host}:{port}"


def local_url(host: str, port: int) -> str:
    """Where this machine reaches a hub that listens on `host`."""
    return http_url({"0.0.0.0": "127.0.0.1", "::": "::1"}.get(host, host), port)


def read_value(path: Path) -> str | None:
    """The address or secret in a file of the data folder, or None if there is none."""
    try:
        return path.read_text("utf-8-sig").strip() or None
    except FileNotFoundError:
        return None
    except (OSError, ValueError) as error:
        raise DataFolderError(f"cannot read {path}: {error}") from error
