"""Where the `dnacode` program starts."""

import signal


def run() -> None:
    # While Python loads the program, and again as it shuts down, there is nothing to clean up.
    if signal.getsignal(signal.SIGINT) is signal.default_int_handler:
        signal.signal(signal.SIGINT, signal.SIG_DFL)
    from dnacode.cli.main import main

    main()


if __name__ == "__main__":
    run()
