"""All that a release made public is still there. Additions pass."""

import json
from typing import Annotated, Literal, Protocol

import msgspec
import pytest
import typer

from tests.public_api import breaks, command_facts, facts, object_facts, table_facts
from tests.shared import DATA

RELEASED = json.loads((DATA / "api_1.0.0.json").read_text())


def test_nothing_of_release_1_0_0_is_broken():
    assert breaks(RELEASED, facts()) == []


@pytest.mark.parametrize(
    "key",
    [
        "tracker.client.Sender > send() > items",
        "tracker.messages.State > field position_m > may be tuple of 3: float",
        "tracker.messages.topic_of",
        "tracker.plugin_api.Sink > write()",
        "kods replay > argument 1",
        "kods fit > --json",
        "config > satellites > initial > position_sigma_m",
        "metric kods_requests",
        "metric kods_alarm_active",
        "alarm silent_link",
        "alarm stale_input",
    ],
)
def test_a_rename_of_each_kind_is_caught(key):
    renamed = {name + "_2" * (name == key): fact for name, fact in RELEASED.items()}
    assert f"{key} is gone" in breaks(RELEASED, renamed)


@pytest.mark.parametrize(
    ("changed", "passes"),
    [
        (lambda a, b=1, c=2, *, d=3: None, True),
        (lambda a=0, b=1: None, True),
        (lambda a: None, False),
        (lambda a, c=1: None, False),
        (lambda a, b: None, False),
        (lambda a, b=2: None, False),
        (lambda a, c=2, b=1: None, False),
        (lambda a, *, b=1: None, False),
        (lambda a, /, b=1: None, False),
        (lambda a, b=1, *, c: None, False),
    ],
)
def test_a_signature_may_only_gain_optional_arguments(changed, passes):
    assert (breaks(dict(object_facts("f", lambda a, b=1: None)), dict(object_facts("f", changed))) == []) == passes


@pytest.mark.parametrize("describe", [object_facts, table_facts])
@pytest.mark.parametrize(
    ("fields", "passes"),
    [
        ([("a", Literal["x", "y", "z"], "x"), ("b", int, 0)], True),
        ([("a", Literal["x", "y"], "x"), ("b", int)], False),
        ([("a", Literal["x", "y"], "y")], False),
        ([("a", Literal["x"], "x")], False),
        ([("a", Literal["x", "y"], msgspec.field(default="x", name="A"))], False),
    ],
)
def test_a_message_or_table_may_only_gain_optional_fields(describe, fields, passes):
    old, new = (
        dict(describe("config", msgspec.defstruct("S", each, kw_only=True)))
        for each in ([("a", Literal["x", "y"], "x")], fields)
    )
    assert (breaks(old, new) == []) == passes


def test_a_command_may_only_gain_optional_flags():
    def described(command):
        app = typer.Typer()
        app.command("go")(command)
        app.command("other")(lambda: None)
        return dict(command_facts(app))

    def old(path: str, fast: bool = False): ...
    def more(path: str, fast: bool = False, level: int = 1): ...
    def demanding(path: str, level: Annotated[int, typer.Option()], fast: bool = False): ...
    def fewer(path: str): ...

    assert breaks(described(old), described(more)) == []
    assert breaks(described(old), described(demanding)) == ["kods go > --level is new and required"]
    assert "kods go > --fast is gone" in breaks(described(old), described(fewer))


def test_plugins_may_not_be_asked_for_another_method():
    class Old(Protocol):
        def write(self, product): ...

    class New(Protocol):
        def write(self, product): ...
        def flush(self): ...

    assert breaks(dict(object_facts("P", Old)), dict(object_facts("P", New))) == ["P > flush() is new and required"]
