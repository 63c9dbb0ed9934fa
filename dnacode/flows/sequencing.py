"""The settings of a simulated sequencing run."""

from dataclasses import dataclass

from dnacode.channel.catalogue import ChannelSpec
from dnacode.channel.molecules import Synthesis
from dnacode.core.arguments import check_fields
from dnacode.core.output import StrPath
from dnacode.errors import UsageError
from dnacode.qc.profile import RunProfile
from dnacode.reads.primers import parse_primers

MAX_READS = 500_000_000
COUNTLESS = 1e9  # molecules a strand, at which no two reads are of the same one
_NOT_WITH_LIKE = ("channel", "molecules", "breaks", "synthesis", "tailed")


@dataclass(frozen=True)
class Sequencing:
    """How a pool is sequenced. The same settings and strands always give the same reads.

    Args:
        coverage: Mean reads, or pairs, for each strand; with `primers`, for each amplified strand.
            By default 10, or that of the run that it is `like`.
        channel: The errors of each read. By default "nanopore", or "illumina" for pairs.
        spread: Standard deviation over mean of the strands' abundance.
        dropout: The share of strands lost before sequencing.
        both_orientations: Whether half the reads are reverse-complemented.
        pair_length: Cycles for each mate of an Illumina pair; none for single reads.
        seed: Of all random choices.
        molecules: Mean molecules a strand. Reads are PCR copies of these, and share their errors
            and breaks. By default every read is of another molecule.
        breaks: The chance of a break at each base, on each side of each molecule. Pieces under
            20 bases are lost, and a falling share of those up to 100.
        synthesis: The errors of each molecule. By default `Synthesis()` with `molecules`, and
            none without.
        tailed: Whether each piece gains 6 to 8 bases of C and T at its 3' end, as in a library
            made from single strands.
        primers: `FWD,REV`, to amplify only the strands that lie between this pair.
        leak: With `primers`, the share of reads that are of the other strands.
        like: A profile, or its file. Each strand then gets the reads and errors of a real one,
            in place of `spread`, `channel` and the molecules' own.

    >>> aged = Sequencing(30, spread=0.3, pair_length=150, molecules=10, breaks=0.023, tailed=True)
    >>> printed = Sequencing(50, molecules=200, synthesis=Synthesis.photolithographic())
    """

    coverage: float | None = None
    channel: ChannelSpec | None = None
    spread: float = 0.6
    dropout: float = 0.0
    both_orientations: bool = True
    pair_length: int | None = None
    seed: int = 0
    molecules: float | None = None
    breaks: float = 0.0
    synthesis: Synthesis | None = None
    tailed: bool = False
    primers: str | None = None
    leak: float = 0.05
    like: RunProfile | StrPath | None = None

    def __post_init__(self) -> None:
        check_fields(self)
        if self.like is None and self.coverage is None:
            object.__setattr__(self, "coverage", 10.0)
        for name in _NOT_WITH_LIKE if self.like is not None else ():
            if getattr(self, name):
                raise UsageError(f"a profile says what befell each strand; give no {name} with it")
        if self.coverage is not None and not 0 < self.coverage <= MAX_READS:
            raise UsageError(f"the coverage must be above 0 and finite, not {self.coverage}")
        if not 0 <= self.spread <= 10:
            raise UsageError(f"the spread must be from 0 to 10, not {self.spread}")
        if not 0 <= self.dropout < 1:
            raise UsageError(f"the dropout must be at least 0 and below 1, not {self.dropout}")
        if self.pair_length is not None and not 20 <= self.pair_length <= 1000:
            raise UsageError(f"a mate has 20 to 1,000 bases, not {self.pair_length}")
        if self.seed < 0:
            raise UsageError(f"the seed must not be negative, but is {self.seed}")
        if self.molecules is not None and not 0 < self.molecules <= COUNTLESS:
            raise UsageError(
                f"the molecules must be above 0 and at most {COUNTLESS:,.0f}, not {self.molecules}"
            )
        if not 0 <= self.breaks < 1:
            raise UsageError(f"the breaks must be at least 0 and below 1, not {self.breaks}")
        if not 0 <= self.leak < 1:
            raise UsageError(f"the leak must be at least 0 and below 1, not {self.leak}")
        if self.primers is not None:
            parse_primers(self.primers)
