"""`python -m hdboot` is the `hdboot` command."""

from .study.cli import main

if __name__ == "__main__":
    raise SystemExit(main())
