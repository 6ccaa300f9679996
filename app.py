"""The dashboard's entry point."""

from ipcwvar.ui.runtime.shell import navigate

navigate()
