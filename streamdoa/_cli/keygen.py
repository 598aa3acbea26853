"""The `keygen` command."""

from pathlib import Path
from typing import Annotated

import typer

from .._errors import SettingsError


def keygen(
    name: Annotated[Path, typer.Argument(metavar="NAME", help="The files' name, such as board.")],
) -> None:
    """Make a node's pair of keys, to encrypt a stream between hosts."""
    from .._runtime.transport.security import write_keys

    if name.is_dir():
        raise SettingsError(f"{name} is a folder. Give a name for the keys: {name / 'board'}.")
    public, secret = write_keys(name)
    print(f"{secret} stays on this host. Give it to this node with --key.")
    print(f"{public} goes to the other host: for --server-key there, or for --allow.")
