"""`python -m fastfunc` is the `fastfunc` command."""

from fastfunc.cli.app import main

if __name__ == "__main__":
    main()
