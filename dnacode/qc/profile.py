"""What a run did to its strands, without their sequence, and its file (docs/qc.md, "Profiles")."""

import base64
import json
import zlib
from dataclasses import dataclass
from typing import Any

import numpy as np

from dnacode.channel.base import IdsChannel
from dnacode.core.display import Displayed, as_report
from dnacode.core.output import StrPath, open_compressed
from dnacode.core.sequences import Indices
from dnacode.errors import InputError
from dnacode.qc.abundance import FEATURES, AbundanceModel, Floats
from dnacode.qc.donors import MOST_DONORS, MOST_EDITS, MOST_READS, EditedReads
from dnacode.qc.oligos import LONGEST_STRAND
from dnacode.qc.tally import INSERTED, KIND_SHIFT, PLACE_SHIFT, SUBSTITUTED
from dnacode.reads.files.stream import name_of, open_stream
from dnacode.version import __version__

PROFILE_VERSION = 1

_KIND = "dnacode profile"
_MOST_BYTES = 64_000_000
_MOST_VALUES = 4096  # in the JSON; each can cost a hundred bytes once parsed
_MOST_COUNT = 2**31 - 1
_MOST_EDITS_A_BASE = 8
_LARGEST_WEIGHT = 1e9
_LEAST_RATE, _MOST_RATE = 1e-5, 0.3
_PREDICTION_UNIT, _PREDICTION_ZERO = 1e-3, 1 << 20


@dataclass(frozen=True, eq=False)
class RunProfile(Displayed):
    """A sample of a run's strands, the *donors*, with the reads that each got and their edits.

    Attributes:
        counts: Each donor's reads in the whole run; 0 if it was lost.
        lengths: Of each donor's insert.
        reads: A sample of each donor's reads, donor by donor.
        model: Abundance from sequence, or None if it did not predict held-out strands.
        predictions: For each donor, by a model that was not fitted on it; zeros without one.

    >>> nothing = np.zeros(1, np.int64)
    >>> read = EditedReads(nothing, nothing, nothing + 100, nothing, np.zeros(0, np.uint32))
    >>> profile = RunProfile(np.array([6, 0]), np.array([100, 100]), read, None, np.zeros(2))
    >>> profile.coverage, profile.missing, profile.error_rates
    (3.0, 0.5, (0.0, 0.0, 0.0))
    """

    counts: Indices
    lengths: Indices
    reads: EditedReads
    model: AbundanceModel | None
    predictions: Floats

    @property
    def coverage(self) -> float:
        """The run's mean reads a strand."""
        return float(self.counts.mean())

    @property
    def missing(self) -> float:
        """The share of strands that had no read."""
        return float(np.mean(self.counts == 0))

    @property
    def error_rates(self) -> tuple[float, ...]:
        """Insertions, deletions and substitutions a base."""
        reads = self.reads
        weights = (self.counts[reads.donors] / np.bincount(reads.donors)[reads.donors]).astype(
            float
        )
        edits = np.bincount(reads.edits >> KIND_SHIFT & 3, np.repeat(weights, reads.sizes), 3)
        return tuple((edits / max(weights @ (reads.ends - reads.firsts), 1)).tolist())

    def channel(self) -> IdsChannel:
        """Give independent errors at the run's rates, for a decoder to assume."""
        insertion, deletion, substitution = np.clip(self.error_rates, _LEAST_RATE, _MOST_RATE)
        return IdsChannel(float(insertion), float(deletion), float(substitution))

    def to_json(self) -> dict[str, Any]:
        """Summarise the profile; `qc_reads(profile=...)` writes the whole."""
        rates = dict(zip(("insertion", "deletion", "substitution"), self.error_rates, strict=True))
        strands = {"donors": len(self.counts), "coverage": self.coverage, "missing": self.missing}
        predictable = self.model and self.model.explained
        return as_report("profile", {**strands, "errors": rates, "predictable": predictable})


def save_profile(profile: RunProfile, path: StrPath, force: bool = False) -> None:
    """Write a profile as JSON, compressed if the name says so."""
    reads, model = profile.reads, profile.model
    arrays = {
        "counts": np.minimum(profile.counts, _MOST_COUNT),
        "lengths": profile.lengths,
        "predictions": np.round(profile.predictions / _PREDICTION_UNIT) + _PREDICTION_ZERO,
        "kept": np.bincount(reads.donors, minlength=len(profile.counts)),
        "firsts": reads.firsts,
        "ends": reads.ends,
        "sizes": reads.sizes,
        "edits": reads.edits,
    }
    record = {
        "kind": _KIND,
        "profile_version": PROFILE_VERSION,
        "software_version": __version__,
        "summary": {
            "donors": len(profile.counts),
            "coverage": round(profile.coverage, 3),
            "missing": round(profile.missing, 5),
            "error_rates": np.round(profile.error_rates, 6).tolist(),
        },
        "model": model and model._asdict() | {"weights": model.weights.tolist()},
        **{name: _packed(values) for name, values in arrays.items()},
    }
    with open_compressed(path, force) as file:
        file.write(json.dumps(record, indent=1).encode() + b"\n")


def load_profile(path: StrPath) -> RunProfile:
    """Read what `qc --profile` wrote. Any file costs at most about 400 MB and a few seconds.

    The file is JSON with `kind`, `profile_version` (1), a `summary` for people, the `model` or
    `null`, and these arrays of little-endian 32-bit numbers, in zlib and base64:

    - For each donor: `counts`, its reads; `lengths`, its insert's bases; `kept`, its reads in the
      file; and `predictions`, 1,000 × its held-out prediction + 2²⁰.
    - For each kept read: `firsts` and `ends`, the stretch that it covers, and `sizes`, its edits.
    - `edits`: 16 × place + 4 × kind (insertion, deletion, substitution) + the new base XOR the one
      that it follows or replaces.

    >>> load_profile("missing.json")
    Traceback (most recent call last):
    dnacode.errors.InputError: missing.json: No such file or directory
    """
    text = bytearray()
    with open_stream(path) as stream:
        for chunk in stream.chunks():
            text += chunk
            if len(text) > _MOST_BYTES:
                break
    try:
        is_small = len(text) <= _MOST_BYTES and sum(map(text.count, b",[{")) <= _MOST_VALUES
        record = json.loads(text) if is_small else None
    except (ValueError, RecursionError):
        record = None
    del text
    if not isinstance(record, dict) or record.get("kind") != _KIND:
        raise InputError(f"{name_of(path)}: not a whole profile; `dnacode qc --profile` writes one")
    if (version := record.get("profile_version")) != PROFILE_VERSION:
        raise InputError(
            f"{name_of(path)}: the profile has version {version!r:.20}, and this dnacode reads "
            f"version {PROFILE_VERSION}; install a newer dnacode"
        )
    try:
        return _parsed(record)
    except (ValueError, TypeError, KeyError, OverflowError, zlib.error) as error:
        cause = f"it lacks {error}" if isinstance(error, KeyError) else f"{error!s:.100}"
        raise InputError(f"{name_of(path)}: the profile is damaged: {cause}") from None


def _packed(values: np.ndarray) -> str:
    return base64.b64encode(zlib.compress(values.astype("<u4").tobytes())).decode()


def _parsed(record: dict[str, Any]) -> RunProfile:
    """Check a profile's JSON record, and unpack its arrays."""

    def unpacked(name: str, most: int, exactly: bool = True) -> np.ndarray:
        inflater = zlib.decompressobj()
        raw = inflater.decompress(base64.b64decode(record[name], validate=True), 4 * most + 1)
        fits = len(raw) == 4 * most if exactly else len(raw) <= 4 * most
        _require(inflater.eof and fits, f"{name} has the wrong length")
        return np.frombuffer(raw, "<u4").astype(np.uint32 if name == "edits" else np.int64)

    counts = unpacked("counts", MOST_DONORS, exactly=False)
    lengths, kept, predictions = (
        unpacked(name, len(counts)) for name in ("lengths", "kept", "predictions")
    )
    _require(counts.any() and counts.max() <= _MOST_COUNT, "it has no reads, or too many")
    _require(lengths.min() > 0 and lengths.max() <= LONGEST_STRAND, "a length is out of range")
    _require(np.all((kept <= counts) & ((kept > 0) == (counts > 0))), "kept and counts disagree")
    _require(kept.sum() <= MOST_READS, "it keeps too many reads")
    donors = np.repeat(np.arange(len(counts)), kept)
    firsts, ends, sizes = (unpacked(name, len(donors)) for name in ("firsts", "ends", "sizes"))
    _require(np.all((firsts <= ends) & (ends <= lengths[donors])), "a read lies off its strand")
    few = sizes.sum() <= MOST_EDITS and np.all(sizes <= _MOST_EDITS_A_BASE * lengths[donors])
    _require(few, "it has too many edits")
    edits = unpacked("edits", int(sizes.sum()))
    places, kinds = edits >> PLACE_SHIFT, edits >> KIND_SHIFT & 3
    owners = np.repeat(np.arange(len(sizes), dtype=np.int32), sizes)
    inside = places < ends.astype(np.uint32)[owners]
    inside &= places >= firsts.astype(np.uint32)[owners]
    _require(np.all(inside & (kinds <= SUBSTITUTED)), "an edit lies off its read")
    rising = places[1:] >= places[:-1] + (kinds[:-1] != INSERTED)
    _require(np.all(rising | (owners[1:] != owners[:-1])), "a read's edits are out of order")
    model = None
    if (fields := record["model"]) is not None:
        _require(len(fields["weights"]) == FEATURES, f"its model needs {FEATURES} weights")
        numbers = np.array(
            [*map(float, [*fields["weights"], fields["intercept"], fields["explained"]])]
        )
        _require(np.all(abs(numbers) < _LARGEST_WEIGHT), "its model has a number out of range")
        model = AbundanceModel(numbers[:FEATURES], *numbers[FEATURES:].tolist())
    reads = EditedReads(donors, firsts, ends, sizes, edits)
    return RunProfile(
        counts, lengths, reads, model, (predictions - _PREDICTION_ZERO) * _PREDICTION_UNIT
    )


def _require(holds: object, fault: str) -> None:
    if not holds:
        raise ValueError(fault)
