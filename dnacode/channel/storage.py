"""Channel models as versioned JSON. Every version ever released must stay readable."""

import json
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from dnacode.channel.base import COPY, Bursts
from dnacode.channel.model import PLACES, ChannelModel
from dnacode.channel.network import ContextNetwork, features
from dnacode.channel.tables import OUTCOMES, QUALITY_LEVELS, ROW, STATES
from dnacode.core.output import StrPath, open_output
from dnacode.errors import InputError

FORMAT, VERSION = "dnacode-channel", 1
MAX_FILE_BYTES = 32_000_000
_MOST_CLASSES = 16
# A layer is worked out for every context at once, so its width costs far more than its text.
_MOST_LAYERS, _WIDEST_LAYER = 8, 1024


def save_model(model: ChannelModel, path: StrPath, force: bool = False, source: str = "") -> None:
    """Write the model as JSON.

    `source` is a note on the reads that the model was fitted to.
    """
    context = None
    if model.context is not None:
        layers = [_rounded(layer, 4) for layer in model.context.layers]
        context = {"strength": round(model.context_strength, 4), "layers": layers}
    record = {
        "format": FORMAT,
        "version": VERSION,
        "source": source,
        "events": _rounded(model.average.events, 10),
        "substitutes": _rounded(model.average.substitutes, 6),
        "sharing": round(model.sharing, 5),
        "class_weights": _rounded(model.class_weights, 8),
        "log_odds": _rounded(model.log_odds, 3),
        "qualities": None if model.qualities is None else _rounded(model.qualities, 12),
        "context": context,
    }
    lines = [
        f'"{key}": {json.dumps(value, separators=(",", ":"))}' for key, value in record.items()
    ]
    with open_output(path, force) as file:
        file.write(("{\n" + ",\n".join(lines) + "\n}\n").encode())


def load_model(path: StrPath) -> ChannelModel:
    try:
        with Path(path).open("rb") as file:
            text = file.read(MAX_FILE_BYTES + 1)
        if len(text) > MAX_FILE_BYTES:
            raise InputError(f"{path}: not a channel model: it is over {MAX_FILE_BYTES:,} bytes")
        record = json.loads(text)
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}") from error
    except (ValueError, RecursionError) as error:
        raise InputError(f"{path}: not a channel model: it is not valid JSON") from error
    if not isinstance(record, dict) or record.get("format") != FORMAT:
        raise InputError(f"{path}: not a channel model; `dnacode train` writes those")
    if record.get("version") != VERSION:
        raise InputError(
            f"{path}: channel model version {record.get('version')!r} is unknown; "
            f"this dnacode reads version {VERSION}, so a newer one may help"
        )
    try:
        return _version_1(record)
    except KeyError as error:
        raise InputError(f"{path}: damaged channel model: {error} is missing") from error
    except (TypeError, ValueError, OverflowError) as error:
        raise InputError(f"{path}: damaged channel model: {error}") from error


def _version_1(record: dict[str, Any]) -> ChannelModel:
    """Check a record of version 1, and build its model."""
    weights = _chances(record, "class_weights", (None,), least=1e-8)
    if len(weights) > _MOST_CLASSES:
        raise ValueError(f"it has more than {_MOST_CLASSES} classes")
    shape = (len(weights), PLACES, 4, STATES, OUTCOMES)
    average = Bursts(_chances(record, "events", (2, 4)), _chances(record, "substitutes", (4, 4)))
    if average.events[:, COPY].min() < 1e-3 or average.substitutes.diagonal().any():
        raise ValueError("events must allow a copy, and substitutes must change the base")
    network, strength, qualities = None, 1.0, None
    if record["context"] is not None:
        strength = float(_numbers(record["context"]["strength"], "strength", (), 0, 10))
        layers, inputs = [], features().shape[1]
        if len(record["context"]["layers"]) > _MOST_LAYERS:
            raise ValueError(f"it has more than {_MOST_LAYERS} layers")
        for layer in record["context"]["layers"]:
            layers.append(_numbers(layer, "layers", (inputs + 1, None)).astype(np.float32))
            inputs = layers[-1].shape[1]
            if inputs > _WIDEST_LAYER:
                raise ValueError(f"a layer has {inputs:,} outputs; the limit is {_WIDEST_LAYER:,}")
        if not layers or inputs != len(weights) * ROW:
            raise ValueError("the last layer does not match the classes")
        network = ContextNetwork(tuple(layers))
    if record["qualities"] is not None:
        qualities = _chances(record, "qualities", (4, QUALITY_LEVELS), least=1e-12)
    log_odds = _numbers(record["log_odds"], "log_odds", shape).astype(np.float32)
    sharing = float(_numbers(record["sharing"], "sharing", (), 0, 1))
    return ChannelModel(weights, log_odds, average, network, strength, qualities, sharing)


def _numbers(
    value: Any, name: str, shape: tuple[int | None, ...], low: float = -100, high: float = 100
) -> NDArray[np.float64]:
    array = np.array(value, np.float64)
    if array.ndim != len(shape) or any(
        size not in (None, found) for size, found in zip(shape, array.shape, strict=True)
    ):
        raise ValueError(f"{name} has the wrong shape")
    if not ((array >= low) & (array <= high)).all():
        raise ValueError(f"{name} must lie between {low} and {high}")
    return array


def _chances(
    record: dict[str, Any], name: str, shape: tuple[int | None, ...], least: float = 0
) -> NDArray[np.float64]:
    array = np.maximum(_numbers(record[name], name, shape, 0, 1), least)
    sums = array.sum(axis=-1, keepdims=True)
    if not np.allclose(sums, 1, atol=1e-3):
        raise ValueError(f"{name} must sum to one")
    return array / sums


def _rounded(array: NDArray[np.floating], digits: int) -> Any:
    return array.astype(np.float64).round(digits).tolist()
