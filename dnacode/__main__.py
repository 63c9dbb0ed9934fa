"""Where the `dnacode` program starts."""

import gc
import signal


def run() -> None:
    # While Python loads the program, and again as it shuts down, there is nothing to clean up.
    if signal.getsignal(signal.SIGINT) is signal.default_int_handler:
        signal.signal(signal.SIGINT, signal.SIG_DFL)
    # Loading kernels makes many objects that last, and searching them for cycles is slow.
    gc.set_threshold(1_000_000)
    from dnacode.cli.main import main
    from dnacode.core.allocator import keep_freed_memory

    keep_freed_memory()
    try:
        main()
    finally:
        gc.freeze()  # spares the last collection, as Python shuts down


if __name__ == "__main__":
    run()
