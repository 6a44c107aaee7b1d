"""`python -m fastfunc` is the `fastfunc` command."""

from fastfunc.cli.app import run

if __name__ == "__main__":
    run()
