"""What a saved model keeps to itself, and that its parts belong together."""

import io
import json
import zipfile

import numpy as np
import pandas as pd
import pytest

from ipcwvar import DataWarning, InputError, SmoothHazard, load_model
from ipcwvar.cohort.columns import Columns
from ipcwvar.inputs.roles import ROLES
from ipcwvar.models.model_file import read_model
from tests.models.test_model_file import SAVED, SAVED_IN_FORMAT_1, changed
from tests.released.cases import patients

pytestmark = pytest.mark.filterwarnings("ignore::ipcwvar.DataWarning")
T = patients()
Y = T[["time", "status"]]


def saved_and_opened(model, tmp_path):
    """Return the text of the model's description, and the model as it is opened again."""
    model.save(tmp_path / "m")
    return zipfile.ZipFile(tmp_path / "m").read("model.json").decode(), load_model(tmp_path / "m")


@pytest.mark.parametrize(
    ("name", "values"),
    [
        ("id", "SECRET" + T.id),
        ("who", "SECRET" + T.id),
        ("who", ("SECRET" + T.id).astype("category")),
        ("patient_id", 7_000_000.0 + T.index),
        ("serial", 7_000_000 + T.index),
    ],
)
def test_fit_sets_an_id_aside_with_a_warning(tmp_path, name, values):
    X = T[["age"]].assign(**{name: values})
    with pytest.warns(DataWarning, match=f"'{name}' looks like an identifier"):
        model = SmoothHazard(900, random_state=0).fit(X, Y)
    description, _ = saved_and_opened(model, tmp_path)
    assert "secret" not in description.lower()
    assert name not in [
        covariate["name"] for covariate in json.loads(description)["encoder"]["covariates"]
    ]

    expected = SmoothHazard(900, random_state=0).fit(T[["age"]], Y).predict(X[:5])
    np.testing.assert_array_equal(model.predict(X[:5]), expected)
    np.testing.assert_array_equal(model.predict(X[:5].to_numpy()), expected)
    assert list(model.feature_names_in_) == list(X)


def test_fit_treats_placeholders_as_the_commands_do():
    X = T[["age"]].mask(pd.DataFrame({"age": T.index % 9 == 0}), 999)
    with pytest.warns(DataWarning, match="'age' is far from its other values.*999"):
        SmoothHazard(900).fit(X, Y)

    is_unknown = T.index % 10 == 0
    with pytest.warns(DataWarning, match="99999.*left out"):
        model = SmoothHazard(900, random_state=0).fit(
            T[["age"]], Y.assign(time=T.time.mask(is_unknown, 99999))
        )
    known = SmoothHazard(900, random_state=0).fit(T[["age"]][~is_unknown], Y[~is_unknown])
    np.testing.assert_array_equal(model.predict(T[["age"]][:5]), known.predict(T[["age"]][:5]))


@pytest.mark.parametrize("is_ordered", [False, True])
def test_a_rare_category_is_recognised_but_not_spelled(tmp_path, is_ordered):
    levels = ["Zebra fever", "common", "Aardvark pox", "five", "Nobody's"]
    diagnosis = ["Zebra fever"] * 4 + ["Aardvark pox"] + ["five"] * 5
    diagnosis = pd.Categorical(diagnosis + ["common"] * (len(T) - 10), levels, ordered=is_ordered)
    model = SmoothHazard(900, random_state=0).fit(T[["age"]].assign(diagnosis=diagnosis), Y)
    description, opened = saved_and_opened(model, tmp_path)
    assert "five" in description
    assert not any(word in description.lower() for word in ("zebra", "aardvark", "nobody"))

    new = pd.DataFrame({"age": 60, "diagnosis": [*levels, " zebra FEVER", "new", None]})
    pd.testing.assert_frame_equal(opened.predict_interval(new), model.predict_interval(new))


def test_no_cut_point_is_the_time_of_a_patients_event(tmp_path):
    for longest in (90, 900):
        time = np.random.default_rng(0).integers(1, longest, len(T))
        SmoothHazard(longest / 2 + 0.5).fit(T[["age"]], Y.assign(time=time)).save(tmp_path / "m")
        starts = np.load(tmp_path / "m")["starts"]
        n_events = [np.sum((time == start) & (T.status == 1)) for start in starts]
        assert len(starts) > 4
        assert all(count == 0 or count >= 5 for count in n_events)


def test_a_model_with_a_multiindex_opens_again(tmp_path):
    X = T[["age", "marker", "centre"]]
    X.columns = pd.MultiIndex.from_tuples([("a", "age"), ("lab", 1), ("a", "centre")])
    model = SmoothHazard(900, random_state=0).fit(X, Y)
    _, opened = saved_and_opened(model, tmp_path)
    pd.testing.assert_frame_equal(opened.predict_interval(X[:9]), model.predict_interval(X[:9]))


def without(prefix, saved):
    archive = zipfile.ZipFile(io.BytesIO(saved))
    with zipfile.ZipFile(buffer := io.BytesIO(), "w") as copy:
        for name in archive.namelist():
            if not name.startswith(prefix):
                copy.writestr(name, archive.read(name))
    return buffer.getvalue()


def described(change, saved, *, reseal):
    def rewrite(content):
        description = json.loads(content)
        change(description)
        return json.dumps(description).encode()

    return changed("model.json", rewrite, saved, reseal=reseal)


@pytest.mark.parametrize("saved", [SAVED, SAVED_IN_FORMAT_1], ids=["format 2", "format 1"])
def test_a_file_that_lacks_a_part_or_has_its_covariates_reordered_is_refused(saved):
    def swap_the_first_two(description):
        for part in (description["encoder"], description["cohort"]):
            part["covariates"][:2] = part["covariates"][1::-1]

    names = zipfile.ZipFile(io.BytesIO(saved)).namelist()
    folders = {name.partition("/")[0] for name in names}
    damaged = [without(name, saved) for name in {*names, *folders}]
    for content in (*damaged, described(swap_the_first_two, saved, reseal=False)):
        with pytest.raises(InputError, match="damaged"):
            read_model(content)


@pytest.mark.parametrize("option", [*ROLES, "missing", "decimal"])
def test_an_option_of_reading_must_be_of_its_type(option):
    is_a_list = option in ("missing", "covariates") or getattr(Columns(), option, None) == ()
    wrong = "a text" if is_a_list else ["a list"]
    content = described(lambda plain: plain["reading"].update({option: wrong}), SAVED, reseal=True)
    with pytest.raises(InputError, match="damaged"):
        read_model(content)
