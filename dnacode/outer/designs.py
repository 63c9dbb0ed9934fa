"""Designed outer codes, and the files that hold them (docs/cli-research.md)."""

import json
from collections.abc import Mapping
from dataclasses import dataclass, field, fields
from pathlib import Path
from typing import Any, ClassVar

from dnacode.core.display import Displayed
from dnacode.core.output import StrPath, open_output
from dnacode.errors import InputError, UsageError
from dnacode.outer.field import galois_field
from dnacode.outer.polar import PolarCode
from dnacode.outer.protograph import Base, protograph_edges

DESIGN_VERSION = 1
_MOST_BYTES = 16 << 20


@dataclass(frozen=True)
class _SavedDesign(Displayed):
    kind: ClassVar[str]
    notes: Mapping[str, Any] = field(default_factory=dict, kw_only=True, repr=False, compare=False)

    def to_json(self) -> dict[str, Any]:
        values = {each.name: getattr(self, each.name) for each in fields(self)}
        notes = dict(values.pop("notes"))
        return {"kind": self.kind, "design_version": DESIGN_VERSION, **values, "notes": notes}

    def save(self, path: StrPath, force: bool = False) -> None:
        """Write the file that `--outer` takes; `force` replaces one that exists."""
        lines = (
            f" {json.dumps(key)}: {json.dumps(value)}" for key, value in self.to_json().items()
        )
        with open_output(path, force) as file:
            file.write(("{\n" + ",\n".join(lines) + "\n}\n").encode())


@dataclass(frozen=True)
class ProtographDesign(_SavedDesign):
    """An LDPC base matrix, to be lifted to whatever length it is used at (Maarouf et al., V-B).

    Args:
        base: (check, symbol): how many edges join them.
        field_size: 2, 4 or 16; None is that of the inner code's symbols.
        notes: How it was found. `design_protograph` gives the `threshold` and `candidates`.

    >>> ProtographDesign(((1, 2, 1, 1), (1, 1, 2, 1)), 16).rate
    0.5
    """

    kind = "protograph"
    base: Base
    field_size: int | None = None

    def __post_init__(self) -> None:
        protograph_edges(self.base)
        object.__setattr__(self, "base", tuple(tuple(map(int, row)) for row in self.base))
        if self.field_size is not None:
            galois_field(self.field_size)

    @property
    def rate(self) -> float:
        return 1 - len(self.base) / len(self.base[0])


@dataclass(frozen=True)
class PolarDesign(_SavedDesign):
    """The arguments of a `PolarCode`, which `build` makes (Maarouf et al., V-C).

    They are `ranking`, `dimension`, `field_size`, `alpha`, `crc_bits` and `list_size`.
    `notes` say how it was found; `design_polar` gives the `noise` and `kernel_failure_rates`.

    >>> PolarDesign(tuple(range(15, -1, -1)), dimension=4, field_size=4).build().length
    16
    """

    kind = "polar"
    ranking: tuple[int, ...] = field(repr=False)
    dimension: int
    field_size: int
    alpha: int = 1
    crc_bits: int = 8
    list_size: int = 32

    def __post_init__(self) -> None:
        self.build()
        object.__setattr__(self, "ranking", tuple(map(int, self.ranking)))

    @property
    def rate(self) -> float:
        return self.dimension / len(self.ranking)

    def build(self) -> PolarCode:
        return PolarCode(
            self.ranking, self.dimension, self.field_size, self.alpha, self.crc_bits, self.list_size
        )


Design = ProtographDesign | PolarDesign


def load_design(path: StrPath) -> Design:
    """Load the outer code in the file at `path`, from `dnacode design` or a design's `save`.

    >>> ProtographDesign(((3, 3),)).save("regular.json")
    >>> load_design("regular.json")
    ProtographDesign(base=((3, 3),), field_size=None)
    """
    try:
        with Path(path).open("rb") as file:
            record = json.loads(file.read(_MOST_BYTES))
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}") from error
    except (ValueError, RecursionError) as error:
        raise InputError(f"{path}: not JSON, so not an outer code from `dnacode design`") from error
    try:
        return _from_json(record)
    except UsageError as error:
        raise InputError(f"{path}: {error}") from error
    except (TypeError, ValueError) as error:
        raise InputError(f"{path}: a field of the design is missing or misshapen") from error


def _from_json(record: Any) -> Design:
    kinds: dict[str, type[Design]] = {"protograph": ProtographDesign, "polar": PolarDesign}
    if not isinstance(record, dict) or record.get("kind") not in kinds:
        raise UsageError("not a protograph or a polar code from `dnacode design`")
    if record.get("design_version", DESIGN_VERSION) != DESIGN_VERSION:
        raise UsageError("this design is of another version; a later release may read it")
    design_class = kinds[record["kind"]]
    values = {each.name: record[each.name] for each in fields(design_class) if each.name in record}
    for name, value in values.items():
        if name != "notes" and value is not None and not _whole_numbers(value):
            raise UsageError(f"{name} must hold whole numbers, below 2**31")
    return design_class(**values)


def _whole_numbers(value: Any) -> bool:
    if isinstance(value, list):
        return all(map(_whole_numbers, value))
    return type(value) is int and abs(value) < 2**31
