"""`kods schemas`."""

from pathlib import Path
from typing import Annotated, get_args

import typer

from tracker.errors import InputError


def schemas(folder: Annotated[Path, typer.Argument(help="Where to write them.")]) -> None:
    """Write JSON Schemas of the requests, the replies and the published messages."""
    import msgspec

    from tracker.client.wire import Refusal
    from tracker.messages import Acknowledgement, CatchUp, Command, Heartbeat, ObservationMessage, Product

    # msgspec takes no union of untagged structs, so the alternatives are joined here.
    groups = {
        "request": (ObservationMessage, *get_args(Command), CatchUp),
        "reply": (Acknowledgement, Refusal),
        "published": (Product | Heartbeat,),
    }
    for name, types in groups.items():
        forms, definitions = msgspec.json.schema_components(types)
        arrays = [{"type": "array", "items": {"anyOf": forms}}] if name == "request" else []
        schema = {
            "$schema": "https://json-schema.org/draft/2020-12/schema",
            "anyOf": [*forms, *arrays],
            "$defs": definitions,
        }
        path = folder / f"{name}.json"
        try:
            folder.mkdir(parents=True, exist_ok=True)
            path.write_bytes(msgspec.json.format(msgspec.json.encode(schema), indent=1) + b"\n")
        except OSError as error:
            raise InputError(f"{path}: {error.strerror}") from None
        print(path)
