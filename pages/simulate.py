"""Which variance estimator can I trust at these settings, why, and at what cost?"""

from ipcwvar.ui.runtime.shell import open_page
from ipcwvar.ui.simulate.page import simulate_page

open_page("Which error bar can you trust?")
simulate_page()
