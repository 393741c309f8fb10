"""`kods keygen`."""

import os
from pathlib import Path
from typing import Annotated

import typer

from tracker.errors import InputError


def keygen(name: Annotated[Path, typer.Argument(help="Such as keys/correlator.")]) -> None:
    """Make a CURVE key pair: NAME.key to hand out, and NAME.key_secret to keep."""
    from zmq.auth.certs import create_certificates

    public, secret = (Path(f"{name}.{suffix}") for suffix in ("key", "key_secret"))
    for path in (public, secret):
        if os.path.lexists(path):
            raise InputError(f"{path} exists, and a key is never overwritten")
    try:
        public.parent.mkdir(parents=True, exist_ok=True)
        secret.touch(0o600, exist_ok=False)  # private before the key is in it
        create_certificates(public.parent, public.stem)
    except OSError as error:
        raise InputError(f"{error.filename or secret}: {error.strerror}") from None
    print(public, secret, sep="\n")
