"""The names of the built-in inner codes, apart from the codes, which load the compiler."""

SPECS = (
    "none, marker:R, pilot:R, conv, conv:K/T, conv:K/T:MEMORY, cc1, cc2, poly:G1,G2, tvc1, tvc2, "
    "tvc:WORDS, tvc:@FILE, watermark, watermark:BITS/BASES, syndrome:cc1, syndrome:cc2"
)
FAMILIES = sorted({spec.partition(":")[0] for spec in SPECS.split(", ")} | {"tvc-random"})


def is_built_in(spec: str) -> bool:
    return spec.strip().partition(":")[0].lower() in FAMILIES
