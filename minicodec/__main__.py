"""`python -m minicodec` is the `minicodec` command."""

from minicodec.cli import main

if __name__ == "__main__":
    main(prog_name="minicodec")
