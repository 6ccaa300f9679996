"""The model that docs/extending.md adds, taken from that page."""

import re

from tests.processes import ROOT

(SOURCE,) = re.findall(
    r"```python\n(.*?class CohortAverage.*?)```",
    (ROOT / "docs" / "extending.md").read_text().split("## Add a model")[1],
    re.DOTALL,
)


def toy_model():
    names = {"__name__": __name__}
    exec(SOURCE, names)
    return names["CohortAverage"]
