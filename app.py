"""The dashboard's entry point."""

from ipcwvar.ui.shell import navigate

navigate()
