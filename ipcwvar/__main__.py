"""The command line, as ``python -m ipcwvar``."""

from ipcwvar.cli import main

main()
