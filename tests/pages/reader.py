"""Running a page without a browser, and reading back what it shows.

AppTest cannot open a tab or a folded section, nor fetch a download. The private names of Streamlit
that these take are used here alone.
"""

import base64
import json
import re
import time
from unittest.mock import patch
from urllib.parse import parse_qsl, urlencode

import numpy as np
from streamlit.proto.WidgetStates_pb2 import WidgetState
from streamlit.runtime.media_file_manager import MediaFileManager
from streamlit.testing.v1 import AppTest
from streamlit.testing.v1.element_tree import Widget

from ipcwvar.ui.upload.confirmation import CONFIRM
from tests.commands import table_of
from tests.processes import ROOT

_PATIENCE_SECONDS = 300
_TEXT_ELEMENTS = ("markdown", "caption", "subheader", "warning", "info", "error", "code")
_MARKUP = re.compile(r"\\(?=[\W_])|\*\*|\u2060")  # escapes, bold type and word joiners


def _script_of(page_name):
    return str(ROOT / "pages" / f"{page_name}.py")


def _as_read(markdown):
    return _MARKUP.sub("", markdown).replace("\N{NO-BREAK SPACE}", " ")


def _with_arrays(json_object):
    """Undo Plotly's packing of an array into base 64."""
    if "bdata" not in json_object:
        return json_object
    values = np.frombuffer(base64.b64decode(json_object["bdata"]), json_object["dtype"])
    shape = [int(size) for size in json_object.get("shape", "-1").split(",")]
    return values.reshape(shape)


class Page:
    """One visitor's session, from a link such as "simulate?n=200".

    Every step waits for the page's jobs, and returns the page. An error on the page fails the
    test, unless the page ``may_refuse``.
    """

    def __init__(self, link, *, may_refuse=False):
        name, _, query = link.partition("?")
        # Run from its place beside pages/, app.py would be skipped by Streamlit's old router.
        self.app = AppTest.from_string((ROOT / "app.py").read_text())
        self.app.switch_page(_script_of(name))
        self.app.query_params.update(parse_qsl(query))
        self._may_refuse = may_refuse
        self._downloads = {}  # by ID, the function that makes each
        self._opened = {}  # by ID, the state of each set of tabs or section that was touched
        self._run(None)
        self._settle()

    def _run(self, widget_states):
        register = MediaFileManager.add_deferred

        def register_and_keep(manager, make_file, *arguments, **options):
            file_id = register(manager, make_file, *arguments, **options)
            self._downloads[file_id] = make_file
            return file_id

        with (
            patch.object(MediaFileManager, "add_deferred", register_and_keep),
            # It would change Streamlit, and start threads, for all later tests in this process.
            patch("ipcwvar.ui.runtime.shell.prepare_process"),
        ):
            self.app._run(widget_states, timeout=_PATIENCE_SECONDS)
        assert not self.app.exception  # its traceback is in the captured output
        assert self._may_refuse or not self.app.error, self.app.error[0].value

    def _rerun(self):
        widget_states = self.app._tree.get_widget_states()
        widget_states.widgets.extend(self._opened.values())
        self._run(widget_states)

    def _is_busy(self):
        has_follow_up = any("Checking other patients" in note.value for note in self.app.caption)
        return has_follow_up or any(button.label == "Stop" for button in self.app.button)

    def _settle(self):
        deadline = time.monotonic() + _PATIENCE_SECONDS
        while self._is_busy():
            assert time.monotonic() < deadline, "the page stayed busy"
            time.sleep(0.2)
            self._rerun()
        return self

    def _open(self, state):
        self._opened[state.id] = state
        self._rerun()
        return self._settle()

    def control(self, label):
        """Return the control with this label, or else the first whose label starts with it."""
        controls = [node for node in self.app._tree if isinstance(node, Widget)]
        similar = [control for control in controls if _as_read(control.label).startswith(label)]
        exact = [control for control in similar if _as_read(control.label) == label]
        assert similar, f"no {label!r} among {[control.label for control in controls]}"
        return (exact or similar)[0]

    def set(self, values):
        """Give controls new values, by label."""
        for label, value in values.items():
            self.control(label).set_value(value)
        self._rerun()
        return self._settle()

    def click(self, label):
        return self.set({label: True})

    def upload(self, label, name, content, *, confirm=True):
        self.set({label: (name, content, "application/octet-stream")})
        return self.confirm() if confirm else self

    def confirm(self):
        """Agree to how the outcome is read, if the page asks."""
        is_asked = any(button.label == CONFIRM for button in self.app.button)
        return self.click(CONFIRM) if is_asked else self

    def upload_file(self, label, path):
        return self.upload(label, path.name, path.read_bytes())

    def go_to(self, name):
        """Change the page, within the session."""
        self.app.switch_page(_script_of(name))
        self.app.query_params.clear()  # as the navigation does
        self._opened.clear()
        self._rerun()
        return self._settle()

    def open_tab(self, label):
        for tabs in self.app.get("tab_container"):
            if label in [tab.label for tab in tabs.children.values()]:
                return self._open(WidgetState(id=tabs.proto.tab_container.id, string_value=label))
        raise AssertionError(f"no tab {label!r}")

    def unfold(self, label):
        """Open a section whose content is worked out only then."""
        (section,) = [box for box in self._sections if label in _as_read(box.label)]
        return self._open(WidgetState(id=section.proto.id, bool_value=True))

    @property
    def _sections(self):
        return [*self.app.expander, *self.app.status]  # AppTest takes one with an icon for a status

    def line_of(self, column):
        """Return the values, share missing, role and remark of a line in the table of columns."""
        menu = self.control(f"Role of {column}")
        (line,) = [
            node for node in self.app._tree if menu in getattr(node, "children", {}).values()
        ]
        _, values, missing, *remark = [_as_read(cell.value) for cell in line.markdown]
        return values, missing, menu.format_func(menu.value), *remark

    @property
    def text(self):
        """All the page's sentences as they are read, without their markup."""
        paragraphs = [section.label for section in self._sections]
        paragraphs += [node.value for node in self.app.main if node.type in _TEXT_ELEMENTS]
        return _as_read("\n".join(paragraphs))

    @property
    def address(self):
        """The query of the page's address."""
        return urlencode(self.app.query_params, doseq=True)

    @property
    def has_figure(self):
        return bool(self.app.get("plotly_chart"))

    def beside_the_bars(self, key):
        """Return the three columns of a figure of error bars, by the estimator's label."""
        notes = self.figure(key)["layout"]["annotations"]
        texts = [_as_read(note["text"].replace("<br>", " ")) for note in notes]
        badges = [position for position, note in enumerate(notes) if "bgcolor" in note]
        return {texts[position - 1]: texts[position : position + 3] for position in badges}

    def table(self, heading):
        """Return the table that has this column or index, under the headings that are shown."""
        tables = []
        for element in self.app.dataframe:
            settings = json.loads(element.proto.columns or "{}")
            labels = {name: shown.get("label", name) for name, shown in settings.items()}
            tables.append(element.value.rename(columns=labels))
        matches = [table for table in tables if heading in [*table.columns, table.index.name]]
        assert matches, f"no {heading!r} among {[list(table.columns) for table in tables]}"
        return matches[0]

    def figure(self, key):
        """Return the figure with this key, as Plotly's JSON with NumPy arrays."""
        charts = self.app.get("plotly_chart")
        (chart,) = [chart for chart in charts if chart.proto.id.endswith(f"-chart {key}")]
        return json.loads(chart.proto.spec, object_hook=_with_arrays)

    def traces(self, key):
        """Return the named traces of a figure, by name. Of several alike, the first counts."""
        traces = reversed(self.figure(key)["data"])
        return {trace["name"]: trace for trace in traces if trace.get("name")}

    def download(self, label):
        """Return the content of a download."""
        return self._downloads[self.control(label).proto.deferred_file_id]()

    def download_table(self, label):
        return table_of(self.download(label))


def error_bars(trace, axis):
    """Return a trace's centres, lower limits and upper limits along ``axis``; shape (points, 3)."""
    centre = np.asarray(trace[axis], float)
    bars = trace[f"error_{axis}"]
    return np.column_stack([centre, centre - bars["arrayminus"], centre + bars["array"]])
