"""`python -m stream` is the `tocsin` command."""

from stream.cli.app import main

main()
