"""The command line: one thin file a command."""

COMMANDS = (
    "demo",
    "encode",
    "decode",
    "list",
    "qc",
    "simulate",
    "cluster",
    "reconstruct",
    "train",
    "evaluate",
    "curve",
    "design",
    "compile",
)
