"""Saving a model, opening it, and using it from the command line."""

import io
import json
import subprocess
import zipfile

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as some

from ipcwvar import InputError, IPCWBagging, SmoothHazard, SurvivalBlend, load_model
from ipcwvar.analysis.one_patient import explain_patient, usual_patient
from ipcwvar.models import model_file
from ipcwvar.models.model_file import read_model
from tests.commands import table_of
from tests.processes import IPCWVAR, ROOT
from tests.released.cases import covariates, new_patients, patients
from tests.samples import as_csv

pytestmark = pytest.mark.filterwarnings("ignore::ipcwvar.DataWarning")
T = patients()
FORMAT_1_FILE = ROOT / "tests" / "released" / "1.1.0" / "blend-one-cause.ipcwvar"
SAVED = (ROOT / "tests" / "released" / "1.2.0" / "blend.ipcwvar").read_bytes()
SAVED_IN_FORMAT_1 = (ROOT / "tests" / "released" / "1.1.0" / "blend.ipcwvar").read_bytes()
PREDICT = "predict data.csv --time time --event cause --competing 2 --id id --exclude status"


@pytest.fixture(autouse=True)
def files(tmp_path):
    (tmp_path / "data.csv").write_bytes(as_csv(T))
    (tmp_path / "new.csv").write_bytes(as_csv(T[:30].assign(age=T.age + 20)))


@pytest.mark.parametrize("flags", ["--tau 900", "--tau 300,900 --model hazard --level 0.8"])
def test_in_a_new_process_it_gives_the_numbers_of_the_fit(run, tmp_path, flags):
    fitted = run(f"{PREDICT} {flags} --new new.csv --save m.ipcwvar").out
    command = [*IPCWVAR, "score", "m.ipcwvar", "new.csv", *flags.split()[4:]]
    assert subprocess.check_output(command, cwd=tmp_path, text=True) == fitted
    assert (list(table_of(fitted))[-1] == "horizon") == ("300" in flags)


@pytest.mark.parametrize("estimator", [SurvivalBlend, SmoothHazard])
def test_the_api_saves_loads_and_validates(tmp_path, estimator):
    X = covariates(T)
    y = T[["time", "cause"]]
    model = estimator(900, competing_events=[2], random_state=1).fit(X[40:], y[40:])
    model.save(tmp_path / "m")
    opened = load_model(tmp_path / "m")
    assert type(opened) is estimator
    assert opened.get_params() == model.get_params() | {"competing_events": (2,)}
    for use in (
        lambda either: either.predict_interval(new_patients()),
        lambda either: either.predict_curves(X[:2]),
        lambda either: either.validate(X[:40], y[:40]),
    ):
        pd.testing.assert_frame_equal(use(opened), use(model))
    with pytest.raises(InputError, match="holds no patients"):
        opened.predict()


def test_a_loaded_model_tells_its_categories_apart_as_before(tmp_path):
    """The file says which level is which only by the order of its keys."""
    # The commonest is neither the first nor the last in the alphabet, nor the first in the table.
    centres = np.resize(["west", "north", "east", "north"], len(T))
    X = T[["age"]].assign(centre=centres)
    model = SmoothHazard(900, random_state=0).fit(X, T[["time", "status"]])
    model.save(tmp_path / "m")
    new = pd.DataFrame({"age": 60, "centre": [None, "never seen", "north", "east", "west"]})
    table = load_model(tmp_path / "m").predict_interval(new)
    pd.testing.assert_frame_equal(table, model.predict_interval(new))
    assert table.survival.round(6).is_unique


@pytest.mark.parametrize("centre", [None, "never seen"])
def test_a_model_of_format_1_fills_a_gap_with_the_commonest_category(tmp_path, centre):
    """It does so after being saved again too, although only the order of its keys says which."""
    load_model(FORMAT_1_FILE).save(tmp_path / "m")
    commonest, *others = T.centre.value_counts().index
    new = pd.DataFrame({"age": 60, "marker": 5.0, "centre": [centre, commonest, *others]})
    table = load_model(tmp_path / "m").predict_interval(new)
    filled, at_commonest, *at_others = table.survival
    assert filled == pytest.approx(at_commonest, abs=1e-12)
    assert min(abs(filled - np.array(at_others))) > 1e-6
    assert table.note[0].endswith(f"taken as '{commonest}'")


@pytest.mark.parametrize(
    "X",
    [
        T[["centre"]],
        T[["age"]] > 55,
        T[["age"]] * 1e-150,
        T[["age"]] * 0,
        T[["age"]].assign(empty=np.nan, once=T.marker.where(T.index == 0)),
    ],
    ids=["one category", "yes or no", "a tiny scale", "a constant", "nearly empty"],
)
@pytest.mark.filterwarnings("ignore::ipcwvar.DataWarning")
def test_a_model_of_any_kind_of_covariate_opens_again(tmp_path, X):
    model = SmoothHazard(900, random_state=0).fit(X, T[["time", "status"]])
    model.save(tmp_path / "m")
    opened = load_model(tmp_path / "m")
    pd.testing.assert_frame_equal(opened.predict_interval(X[:5]), model.predict_interval(X[:5]))


def test_other_models_say_that_they_cannot_be_saved(run, tmp_path):
    with pytest.raises(InputError, match="cannot be saved"):
        IPCWBagging(900, n_estimators=10).fit(covariates(T), T[["time", "status"]]).save(
            tmp_path / "m"
        )
    assert "Use the blend" in run(f"{PREDICT} --tau 900 --model trees --save m", 2).err


def test_it_holds_no_patients_row_id_or_outcome(run, tmp_path, rng):
    table = T.assign(
        id="PLANTED" + T.id,
        marker=rng.normal(5, 1, len(T)).round(9),
        time=T.time + rng.random(len(T)),
    )
    (tmp_path / "data.csv").write_bytes(as_csv(table))
    run(f"{PREDICT} --tau 900 --where id!=PLANTEDP003 --save m")
    archive = zipfile.ZipFile(tmp_path / "m")
    description = archive.read("model.json").decode()
    numbers = []
    json.loads(description, parse_float=lambda text: numbers.append(float(text)))
    for name in archive.namelist():
        assert b"PLANTED" not in archive.read(name)
        if name.endswith(".npy"):
            array = np.load(io.BytesIO(archive.read(name)), allow_pickle=False)
            assert not {len(T), len(T) - 1} & set(array.shape)
            numbers += array.ravel().astype(float).tolist()
    planted = np.concatenate([table.marker, table.time])
    assert not np.isin(np.round(numbers, 6), planted.round(6)).any()


def test_validate_gives_what_the_api_gives_and_reads_other_columns(run, tmp_path):
    run(f"{PREDICT} --tau 900 --save m")
    other = T.assign(time=T.time * 0.6)
    (tmp_path / "other.csv").write_bytes(as_csv(other))
    output = run("validate m other.csv --report report.html")
    expected = load_model(tmp_path / "m").validate(other, other[["time", "cause"]])
    pd.testing.assert_frame_equal(table_of(output.out), expected)
    assert expected.set_index("measure").estimate["observed_over_expected"] > 1
    assert "Standardised difference" in output.err
    assert "How the cohorts differ" in (tmp_path / "report.html").read_text()
    (tmp_path / "other.csv").write_bytes(as_csv(other.rename(columns={"time": "u", "cause": "v"})))
    flags = "--time u --event v --event-value 1 --competing 2"
    assert run(f"validate m other.csv {flags}").out == output.out


def test_a_cohort_in_another_unit_is_converted(run, tmp_path):
    run(f"{PREDICT} --tau 900 --time-unit days --save m")
    (tmp_path / "weeks.csv").write_bytes(as_csv(T.assign(time=T.time / 7)))
    output = run("validate m weeks.csv --time-unit weeks")
    pd.testing.assert_frame_equal(table_of(output.out), table_of(run("validate m data.csv").out))
    assert "converted to the model's days" in output.err


def changed(name, change, saved=SAVED, *, reseal=True):
    """Return the file with a member changed. A new checksum leaves it to the other checks."""
    archive = zipfile.ZipFile(io.BytesIO(saved))
    members = {member: archive.read(member) for member in archive.namelist()}
    members[name] = change(members[name])
    if reseal and "checksum" in members:
        members["checksum"] = model_file.checksum_of(members)
    with zipfile.ZipFile(buffer := io.BytesIO(), "w") as copy:
        for member, content in members.items():
            copy.writestr(member, content)
    return buffer.getvalue()


def with_array(name, change, saved=SAVED):
    def rewrite(content):
        np.save(stream := io.BytesIO(), change(np.load(io.BytesIO(content))))
        return stream.getvalue()

    return changed(f"{name}.npy", rewrite, saved)


@pytest.mark.parametrize(
    "content",
    [
        b"",
        SAVED[: len(SAVED) // 2],
        as_csv(T),
        changed("model.json", lambda text: text.replace(b'"blend"', b'"trees"')),
        with_array("trees0/nodes", lambda array: array | np.uint64(2**63 - 1)),
        with_array("trees0/depths", lambda array: array + 10**9),
        with_array("trees0/sizes", lambda array: array[:-1]),
        with_array("scales/columns", lambda array: array + 99),
        with_array("copula/covariance", lambda array: -array),
        with_array("copula/shares", lambda array: array / 2),
        with_array("features/features", lambda array: array + 99),
        with_array("cause0/level_variances", lambda array: -array),
        with_array("cause0/root", lambda array: array * np.nan),
        with_array("cause0/coefficients", lambda array: array.astype(object)),
        with_array("scales/columns", lambda array: array + 99, SAVED_IN_FORMAT_1),
        with_array("cause1/root", lambda array: array[1:], SAVED_IN_FORMAT_1),
    ],
    ids=range(16),
)
def test_a_damaged_file_is_refused(content):
    with pytest.raises(InputError, match="not a saved model, or it is damaged"):
        read_model(content)


def test_a_newer_or_oversized_file_is_refused(monkeypatch):
    with pytest.raises(InputError, match="newer ipcwvar"):
        read_model(
            changed(
                "model.json",
                lambda text: text.replace(b'"format_version": 2', b'"format_version": 4'),
            )
        )
    monkeypatch.setattr(model_file, "MAX_MODEL_MEGABYTES", len(SAVED) / 2**20)
    with pytest.raises(InputError, match="larger than the limit"):
        read_model(SAVED)  # which fits while it is packed


@pytest.mark.parametrize("saved", [SAVED, SAVED_IN_FORMAT_1], ids=["format 2", "format 1"])
@settings(max_examples=150)
@given(member=some.floats(0, 0.999), place=some.floats(0, 0.999), bits=some.integers(1, 255))
@pytest.mark.filterwarnings("ignore::RuntimeWarning")
def test_any_changed_byte_is_refused_or_harmless(saved, member, place, bits):
    names = zipfile.ZipFile(io.BytesIO(saved)).namelist()
    name = names[int(member * len(names))]

    def flip(content):
        at = int(place * len(content))
        return content[:at] + bytes([content[at] ^ bits]) + content[at + 1 :]

    try:
        fitted = read_model(changed(name, flip, saved))
    except InputError:
        return
    survival, lower, upper = explain_patient(
        fitted, usual_patient(fitted.encoder), None, 0.95, fitted.horizons[0]
    ).survival_and_limits
    assert 0 <= lower <= survival <= upper <= 1


def test_renaming_one_column_keeps_the_saved_coding_of_the_others(run, tmp_path):
    table = T.assign(status=1 - T.status).drop(columns="cause")
    (tmp_path / "data.csv").write_bytes(as_csv(table))
    (tmp_path / "other.csv").write_bytes(as_csv(table.rename(columns={"time": "fu"})))
    run("predict data.csv --time time --event status --event-value 0 --tau 900 --save m")
    as_saved = run("validate m data.csv")
    assert (
        as_saved.out == run("validate m other.csv --time fu").out == run("validate m other.csv").out
    )
    assert "not out of sample" in as_saved.err


@pytest.mark.parametrize(
    ("change", "said"),
    [
        ({"centre": np.arange(len(T)) % 3}, "knows none of the values of 'centre'"),
        ({"age": T.age.mask(T.index % 9 == 0, 999)}, "--missing age=999"),
        ({"entry": (T.time * np.linspace(0.1, 0.9, len(T))).round(1)}, "--entry entry"),
        ({"time": T.time * 30}, "Check the unit"),
    ],
)
def test_validate_doubts_the_table_before_it_blames_the_model(run, tmp_path, change, said):
    run(f"{PREDICT} --tau 900 --time-unit days --save m")
    (tmp_path / "other.csv").write_bytes(as_csv(T.assign(**change)))
    assert said in run("validate m other.csv").err
