"""The command line: one thin file a command."""

COMMANDS = (
    "demo",
    "plan",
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
    "completion",
)
