"""Channels by name."""

import os
from collections.abc import Callable
from functools import cache
from pathlib import Path

from dnacode.channel.base import Channel, IdsChannel
from dnacode.channel.model import ChannelModel
from dnacode.channel.storage import load_model
from dnacode.core.output import StrPath
from dnacode.core.plugins import (
    WrongTypeError,
    call_plugin,
    is_plugin,
    load_plugin,
    name_for,
    registered,
)
from dnacode.errors import InputError, UsageError

ChannelSpec = StrPath | Channel | Callable[[], Channel]

SHIPPED = ("nanopore", "illumina")
MODELS = Path(__file__).parent


def load_channel(spec: ChannelSpec) -> Channel:
    """Load the channel that `--channel spec` names: a shipped model, a file or `ids:INS,DEL,SUB`.

    Args:
        spec: "nanopore", "illumina", a file from `train_file`, or three rates. Or your own
            channel, or what makes one, itself or by name (docs/python-extending.md).

    >>> load_channel("ids:0.01,0.02,0.03")
    IdsChannel(insertion=0.01, deletion=0.02, substitution=0.03, alphabet=4)
    """
    if not isinstance(spec, str | os.PathLike):
        return _own(spec)
    name = os.fspath(spec)
    if name in SHIPPED:
        return shipped_model(name)
    if name.startswith("ids:"):
        try:
            insertion, deletion, substitution = map(float, name[4:].split(","))
        except ValueError:
            raise UsageError(f"{name}: give three rates, as in ids:0.017,0.02,0.022") from None
        return IdsChannel(insertion, deletion, substitution)
    if not Path(name).exists():
        if isinstance(spec, str) and is_plugin("channels", spec):
            return _own(load_plugin("channels", spec))
        raise InputError(
            f"{name}: no such channel model; use {', '.join([*SHIPPED, *registered('channels')])}, "
            "ids:INS,DEL,SUB or a file from `dnacode train`"
        )
    return load_model(name)


def channel_name(spec: ChannelSpec) -> str:
    """Name a channel for a report."""
    if isinstance(spec, IdsChannel):
        return f"ids:{spec.insertion:g},{spec.deletion:g},{spec.substitution:g}"
    return os.fspath(spec) if isinstance(spec, str | os.PathLike) else name_for(spec)


def _own(given: object) -> Channel:
    role, channel = "a channel (independent and bursts)", given
    if isinstance(given, type) or not isinstance(given, Channel):
        channel = call_plugin(given, role)
    if not isinstance(channel, Channel):
        raise WrongTypeError(f"{name_for(given)} gave {type(channel).__name__}, not {role}")
    return channel


@cache
def shipped_model(name: str) -> ChannelModel:
    return load_model(MODELS / f"{name}.json")
