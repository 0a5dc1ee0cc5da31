"""The `minicodec` command starts here, as does `python -m minicodec`."""

import signal


def start() -> None:
    # While the program loads there is nothing to clear away, so Ctrl-C may simply end it.
    if signal.getsignal(signal.SIGINT) is signal.default_int_handler:
        signal.signal(signal.SIGINT, signal.SIG_DFL)
    from minicodec.cli import main

    main(prog_name="minicodec")


if __name__ == "__main__":
    start()
