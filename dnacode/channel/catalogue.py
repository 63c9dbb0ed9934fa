"""Channels by name."""

import os
from functools import cache
from pathlib import Path

from dnacode.channel.base import Channel, IdsChannel
from dnacode.channel.model import ChannelModel
from dnacode.channel.storage import load_model
from dnacode.errors import InputError, UsageError
from dnacode.output import StrPath

SHIPPED = ("nanopore", "illumina")
MODELS = Path(__file__).parent


def load_channel(spec: StrPath) -> Channel:
    """The channel that `--channel spec` names: a shipped model, a file, or `ids:INS,DEL,SUB`.

    Args:
        spec: "nanopore", "illumina", a file from `train_file`, or three rates.

    >>> load_channel("ids:0.01,0.02,0.03")
    IdsChannel(insertion=0.01, deletion=0.02, substitution=0.03, alphabet=4)
    """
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
        raise InputError(
            f"{name}: no such channel model; use {', '.join(SHIPPED)}, ids:INS,DEL,SUB "
            "or a file from `dnacode train`"
        )
    return load_model(name)


@cache
def shipped_model(name: str) -> ChannelModel:
    return load_model(MODELS / f"{name}.json")
