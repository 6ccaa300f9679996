"""Reading an HTML report back: its paragraphs, tables and figures, section by section."""

import base64
import json
import re
from dataclasses import dataclass, field
from html.parser import HTMLParser

import numpy as np
import plotly.graph_objects as go


@dataclass
class Section:
    """All that stands between one heading and the next."""

    paragraphs: list[str] = field(default_factory=list)
    tables: list[list[list[str]]] = field(default_factory=list)
    figures: list[go.Figure] = field(default_factory=list)

    @property
    def with_numbers(self):
        """The paragraphs that hold a digit. A test that lists them all lets no number by."""
        return [text for text in self.paragraphs if re.search(r"\d", text)]


def read_report(html):
    """Return a report's sections by heading. The last paragraph of all is under "Footer"."""
    reader = _Reader()
    reader.feed(html[html.index("<body>") :])
    last_section = list(reader.sections.values())[-1]
    return reader.sections | {"Footer": Section([last_section.paragraphs.pop()])}


def numbers_in(text):
    return [float(number.replace(",", "")) for number in re.findall(r"-?\d[\d,]*\.?\d*", text)]


class _Reader(HTMLParser):
    def __init__(self):
        super().__init__()
        self.sections = {}
        self.section = None
        self.text = ""

    def handle_starttag(self, tag, attributes):
        if tag == "table":
            self.section.tables.append([])
        elif tag == "tr":
            self.section.tables[-1].append([])
        if tag != "span":
            self.text = ""

    def handle_data(self, data):
        self.text += data

    def handle_endtag(self, tag):
        text = self.text.strip()
        if tag in ("h1", "h2", "h3"):
            assert text not in self.sections
            self.section = self.sections[text] = Section()
        elif tag in ("p", "pre", "summary"):
            self.section.paragraphs.append(text)
        elif tag in ("th", "td"):
            self.section.tables[-1][-1].append(text)
        elif tag == "script" and "Plotly.newPlot" in text:
            self.section.figures.append(_figure_in(text))


def _figure_in(script):
    """Return the figure of a call Plotly.newPlot(id, traces, layout, …)."""
    decoder = json.JSONDecoder(object_hook=_unpacked)
    traces, end = decoder.raw_decode(script, script.index("[", script.index("Plotly.newPlot")))
    layout, _ = decoder.raw_decode(script, script.index("{", end))
    del layout["template"]  # it holds no data, and is slow to check
    return go.Figure(traces, layout)


def _unpacked(mapping):
    """Plotly writes an array as base64."""
    if "bdata" not in mapping:
        return mapping
    return np.frombuffer(base64.b64decode(mapping["bdata"]), mapping["dtype"])
