"""Decoders by name. Each is imported only when it is asked for."""

from collections.abc import Callable
from functools import partial
from importlib import import_module
from typing import TYPE_CHECKING, Any, TypeAlias

from dnacode.core.plugins import (
    WrongTypeError,
    call_plugin,
    is_plugin,
    load_plugin,
    name_for,
    registered,
)
from dnacode.decoders.options import Option, options_of, parse_value
from dnacode.errors import UsageError

if TYPE_CHECKING:
    from dnacode.channel.base import Channel
    from dnacode.decoders.base import Decoder
    from dnacode.inner.code import InnerCode

DecoderSpec: TypeAlias = "str | Decoder | Callable[[InnerCode, Channel], Decoder]"

DECODERS = {
    "auto": "auto.AutoDecoder",
    "beam": "beam.decoder.BeamDecoder",
    "separate": "separate.SeparateDecoder",
    "joint": "joint.JointDecoder",
    "trellis-bma": "trellis_bma.TrellisBmaDecoder",
    "bmala": "bmala.BmalaDecoder",
    "msa": "msa.MsaDecoder",
    "viterbi": "sequential.viterbi.ViterbiDecoder",
    "fano": "sequential.fano.FanoDecoder",
    "stack": "sequential.stack.StackDecoder",
    "bistack": "sequential.stack.BidirectionalStackDecoder",
}
_CAPPED_SEPARATE = "capped.CappedSeparateDecoder"

_ONE_PATH = {"extra_insertions": 0, "max_drift": 30}
_STACK = {"merge": False, "bias": 0.0, "extra_insertions": 0, "joint_reads": 9}
PAPER_OPTIONS: dict[str, dict[str, Any]] = {
    "separate": {"max_insertions": 2},
    "joint": {"max_insertions": 2},
    "trellis-bma": {"doubt": 0.0},
    "bmala": {"rescale": False},
    "msa": {"aligner": "t-coffee", "rescale": False},
    "viterbi": _ONE_PATH,
    "fano": _ONE_PATH,
    "stack": _STACK,
    "bistack": _STACK,
}


def make_decoder(
    name: DecoderSpec, code: "InnerCode", channel: "Channel", **options: object
) -> "Decoder":
    """Build the decoder that `--decoder name` names (docs/decoders.md).

    Args:
        name: `NAME`, `NAME:paper` for the algorithm as its paper gives it, `NAME:key=value,...`,
            or both, as in `stack:paper,max_steps=1000`. Or your own `Decoder`, or what makes one
            from a code and a channel, itself or by name (docs/python-extending.md).
        code: The inner code that the reads are of.
        channel: What the decoder assumes of their errors.
        options: As `key=value`, which they override. `decoder_options` lists them.

    >>> from dnacode import IdsChannel, make_inner_code
    >>> code, channel = make_inner_code("cc1", 60), IdsChannel(0.01, 0.01, 0.01)
    >>> decoder = make_decoder("stack:paper,joint_reads=2", code, channel)
    >>> decoder.bias, decoder.joint_reads
    (0.0, 2)
    """
    from dnacode.decoders.black_box import BlackBoxDecoder
    from dnacode.inner.black_box import WrappedCode
    from dnacode.inner.code import InnerCode

    if not isinstance(code, InnerCode) or not hasattr(channel, "independent"):
        raise TypeError(
            "make_decoder takes what make_inner_code and load_channel give, not "
            f"{type(code).__name__} and {type(channel).__name__}"
        )
    family, paper, texts = split_name(name)
    if family not in DECODERS:
        given: Any = load_plugin("decoders", name) if isinstance(name, str) else name
        return _own(partial(given, **options) if options else given, code, channel)
    if name == "auto" and isinstance(code, WrappedCode):
        return BlackBoxDecoder(code, channel)
    chosen = dict(PAPER_OPTIONS[family]) if paper else {}
    known = decoder_options(family) if texts or options else {}
    for key in [*texts, *options]:
        if key not in known:
            raise UsageError(f"decoder {family} has no option {key!r}; it has {', '.join(known)}")
    for key, text in texts.items():
        chosen[key] = parse_value(f"{family}:{key}", text, known[key].type)
    chosen |= options
    path = DECODERS[family]
    if family == "separate" and (cap := chosen.pop("max_insertions", None)) is not None:
        path, chosen = _CAPPED_SEPARATE, {**chosen, "max_insertions": cap}
        if others := sorted(chosen.keys() - options_of(_load(path)).keys()):
            raise UsageError(f"separate takes {others[0]} only without a cap on insertions")
    return _load(path)(code, channel, **chosen)


def decoder_options(name: str) -> dict[str, Option]:
    """List each option of the decoder `name`, with its `type` and its `default`.

    >>> decoder_options("fano")["step_size"]
    Option(type=<class 'float'>, default=4.0)
    """
    family = split_name(name)[0]
    if family not in DECODERS:
        raise UsageError(f"{family} is not built in; its own signature states its options")
    options = options_of(_load(DECODERS[family]))
    if family == "auto":
        return decoder_options("beam") | options
    if family == "separate":
        return options | {"max_insertions": Option(int | None, None)}
    return options


def split_name(name: DecoderSpec) -> tuple[str, bool, dict[str, str]]:
    """Split a name into the family, whether it is to be the paper's, and the options as text.

    Loads no decoder. A decoder from outside the package has no family, and gives its whole name
    after `own `.
    """
    if not isinstance(name, str):
        return f"own {name_for(name)}", False, {}
    family, colon, rest = (part.strip() for part in name.partition(":"))
    if family not in DECODERS:
        if is_plugin("decoders", name):
            return f"own {name}", False, {}
        known = ", ".join([*DECODERS, *registered("decoders")])
        raise UsageError(f"unknown decoder {family!r}; choose from {known}, or give module:name")
    paper, texts = False, {}
    for item in map(str.strip, rest.split(",") if colon else ()):
        key, equals, text = (part.strip() for part in item.partition("="))
        key = key.replace("-", "_")
        if item == "paper":
            paper = True
        elif not (key and equals and text):
            raise UsageError(f"decoder {name!r}: after the colon, give paper or key=value,...")
        elif key in texts:
            raise UsageError(f"decoder {name!r}: {key} is given twice")
        else:
            texts[key] = text
    if paper and family not in PAPER_OPTIONS:
        raise UsageError(f"{family} is from no paper; these are: {', '.join(PAPER_OPTIONS)}")
    return family, paper, texts


def _own(given: Any, code: "InnerCode", channel: "Channel") -> "Decoder":
    """Make the user's own decoder if need be, and check that it suits the code."""
    from dnacode.decoders.base import Decoder
    from dnacode.inner.catalogue import is_same_code

    decoder = given
    if not isinstance(given, Decoder):
        decoder = call_plugin(given, "a Decoder", code=code, channel=channel)
    if not isinstance(decoder, Decoder):
        raise WrongTypeError(f"{name_for(given)} gave {type(decoder).__name__}, not a Decoder")
    if decoder.code is not code and not is_same_code(decoder.code, code):
        raise UsageError(
            f"this {name_for(decoder)} was made for {decoder.code.name} of {decoder.code.length} "
            f"letters, not {code.name} of {code.length}; give its class, or that code"
        )
    return decoder


def _load(path: str) -> type["Decoder"]:
    module, _, class_name = path.rpartition(".")
    return getattr(import_module(f"dnacode.decoders.{module}"), class_name)
