"""`python -m motionseg`."""

from motionseg.cli.main import main

if __name__ == "__main__":
    raise SystemExit(main())
