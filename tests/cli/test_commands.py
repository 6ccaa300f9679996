import html
import itertools
import re
import shlex
import socket
import subprocess
import sys

import openpyxl
import pandas as pd
import pytest

from tests.commands import table_of
from tests.references.public_cohorts import GBSG2_MODELS, untied_gbsg2
from tests.samples import as_csv, clean_table

T = clean_table(150)
PREDICT = "predict data.csv --time time --event status --tau 1000 --trees 50"


@pytest.fixture(autouse=True)
def data_file(tmp_path):
    (tmp_path / "data.csv").write_bytes(as_csv(T))


def test_predict_writes_one_row_a_patient_and_talks_on_standard_error(run):
    output = run(PREDICT)
    table = table_of(output.out)
    assert list(table) == ["id", "survival", "se", "lower", "upper", "method", "note"]
    assert list(table.id) == [str(row) for row in range(1, 151)] and set(table.method) == {"blend"}
    for phrase in (
        "'1' = event (",
        "Effective sample size",
        "Brier score",
        "'id' (an identifier)",
    ):
        assert phrase in output.err
    assert "Monte Carlo noise" in run(f"{PREDICT} --model trees").err
    assert run(PREDICT).out == output.out != run(f"{PREDICT} --seed 1").out


def test_predict_with_every_option_of_the_analysis(run, tmp_path):
    (tmp_path / "data.csv").write_bytes(as_csv(T.assign(status=T.status.mask(T.index % 9 == 0, 2))))
    (tmp_path / "new.csv").write_bytes(as_csv(T[:3].drop(columns=["time", "status"])))
    options = (
        "--id id --competing 2 --censoring-model cox --covariates age,centre,cost --exclude cost"
        " --preset published"
    )
    output = run(
        f"{PREDICT} {options} --new new.csv --method jab --quality --explain {T.id[1]} --tune"
    )
    assert list(table_of(output.out).id) == list(T.id[:3])
    for phrase in (
        "'2' = competing event",
        "Covariates: 'age', 'centre'\n",
        "Weights (Cox model)",
        "Calibration:",
        "move the estimate",
        "lower coverage",
    ):
        assert phrase in output.err


@pytest.mark.parametrize(
    ("model", "key", "se"),
    [
        ("logistic", "ipcw_logistic", "se_delta_adjusted"),
        ("weibull", "weibull_aft", "se"),
        ("loglogistic", "loglogistic_aft", "se"),
    ],
)
def test_other_models_match_r(run, tmp_path, model, key, se):
    (tmp_path / "data.csv").write_bytes(as_csv(pd.concat(untied_gbsg2(), axis=1)))
    table = table_of(
        run(f"predict data.csv --time time --event event --tau 1095 --model {model}").out
    )
    assert list(table.se[:3]) == pytest.approx(GBSG2_MODELS[key][se], rel=1e-5)


def test_boosting_says_its_cost_and_labels_a_grouped_jackknife(run):
    output = run(f"{PREDICT} --model boosting --groups 4")
    assert "refits the model 20 times" in output.err
    assert table_of(output.out).note.str.contains("grouped jackknife, 4 groups").all()


HOSTILE = '<img src=x onerror=alert(1)>, "$(touch pwned)" </script>'


@pytest.fixture
def hostile(tmp_path):
    table = T.assign(centre=T.centre.replace("Köln", "=1+1"), **{"-" + HOSTILE: 1}).rename(
        columns={"age": HOSTILE}
    )
    table.loc[:4, "id"] = ["=cmd|'/c calc'!A0", "@SUM(1)", HOSTILE, "-12", "<r><t>x</t></r>"]
    (tmp_path / "data.csv").write_bytes(as_csv(table, sep=";", decimal=","))
    return f"{PREDICT} --id id " + shlex.quote('--exclude="-' + HOSTILE.replace('"', '""') + '"')


def test_a_users_text_stays_text_in_spreadsheets(run, hostile):
    assert list(table_of(run(hostile).out).id[:4]) == [
        "'=cmd|'/c calc'!A0",
        "'@SUM(1)",
        HOSTILE,
        "-12",
    ]
    run(f"{hostile} --out result.xlsx")
    book = openpyxl.load_workbook("result.xlsx")
    assert not any(cell.data_type == "f" for sheet in book for row in sheet for cell in row)
    ids = [row[0].value.strip() for row in book["Patients"]["A2:A7"]]
    assert ids == ["=cmd|'/c calc'!A0", "@SUM(1)", HOSTILE, "-12", "<r><t>x</t></r>", T.id[5]]


def test_the_report_is_whole_and_its_command_repeats_the_run(run, tmp_path, hostile):
    first = run(
        f"{hostile} --level 0.9 --seed 3 --categorical smoker --missing=-99 --in-sample --report"
        " report.html"
    ).out
    page = (tmp_path / "report.html").read_text()
    body = page[page.index("<body>") :]
    assert "<img" not in body and not re.search(r"<(script|link)[^>]+(src|href)=", page)
    for phrase in (
        "not a medical device",
        "Effective sample size",
        "scikit-learn ",
        "<th>Seed</th><td>3",
        "cross-validation",
    ):
        assert phrase in body
    command = html.unescape(re.search('id="command">(.*?)</pre>', body)[1])
    shell = subprocess.run(
        f"{sys.executable} -m {command}", shell=True, capture_output=True, text=True, check=True
    )
    assert shell.stdout == first and not (tmp_path / "pwned").exists()


def test_simulate_writes_tidy_measures_and_caches_them(run):
    command = (
        "simulate --censoring 0.2 --events 0.3 --shape 1 --n 80 --trees 30 --replicates 8 --methods"
        " jab,bootstrap"
    )
    first = run(command)
    second = run(command)
    pairs = set(table_of(first.out).set_index(["method", "measure"]).index)
    assert first.out.startswith("method,measure,estimate,mcse\n")
    assert set(itertools.product(["jab", "bootstrap"], ["mrb", "cv", "coverage"])) <= pairs
    assert {("trees", "empirical_sd"), ("weibull", "empirical_sd")} <= pairs
    assert "48,240 trees" in first.err and (second.out, second.err) == (first.out, "")


def test_simulate_recomputes_with_a_notice_if_the_cache_is_corrupt(run, tmp_path):
    command = "simulate --n 60 --replicates 5 --model logistic"
    expected = run(command).out
    (tmp_path / "store" / "cache.db").write_bytes(b"rubbish" * 999)
    output = run(command)
    assert output.out == expected and "damaged" in output.err


@pytest.mark.parametrize(
    ("command", "message"),
    [
        (PREDICT.replace("data", "absent"), "Cannot read absent.csv"),
        (PREDICT.replace("--time time", "--time centre"), "not a number"),
        (PREDICT.replace("--time time", ""), "--start and --end"),
        (f"{PREDICT} --model trees --option depth=2", "Choose one of: preset, trees, max_depth"),
        (f"{PREDICT} --model weibull --tune", "leave out --tune"),
        (f"{PREDICT} --tau 99999", "longest follow-up"),
        (f"{PREDICT} --tau nan", "positive number"),
        (f"{PREDICT} --method delta", "does not apply"),
        (f"{PREDICT} --level 95", "between 0 and 1"),
        (f"{PREDICT} --out data.csv", "overwrite"),
        (f"{PREDICT} --out nowhere/out.csv", "Cannot write"),
        (f"{PREDICT} --explain nobody", "No patient has the ID"),
        ("simulate --censoring 0.8 --events 0.5", "at most 95%"),
        ("simulate --methods best", "no method 'best'"),
        ("simulate --replicates 1", "replicates"),
        ("study --n few", "takes numbers"),
        ("study --event-ratio 1", "at most 95%"),
        ("example iris", "gbsg2, kidney, registry"),
    ],
)
def test_bad_input_exits_with_2_and_a_message(run, command, message):
    output = run(command, code=2)
    assert message in output.err and not output.out


def test_a_port_in_use_is_explained(run):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        assert "another --port" in run(f"--port {taken.getsockname()[1]}", code=2).err


def test_help_and_import_load_nothing_heavy():
    for arguments in (
        ["-m", "ipcwvar", "--help"],
        ["-m", "ipcwvar", "predict", "--help"],
        ["-c", "import ipcwvar"],
    ):
        done = subprocess.run(
            [sys.executable, "-X", "importtime", *arguments],
            capture_output=True,
            text=True,
            check=True,
        )
        assert not re.search(
            r"\| +(numpy|pandas|numba|scipy|sklearn|streamlit|plotly|jax)\b", done.stderr
        )


def test_commas_in_names_and_values_need_no_special_quoting(run, tmp_path):
    status = T.status.map({0: "Alive, well", 1: "Dead, cancer"})
    table = T.assign(status=status).rename(columns={"age": "Age, years"})
    plain = run(f"{PREDICT} --covariates age,cost").out
    (tmp_path / "data.csv").write_bytes(as_csv(table))
    assert (
        run(f"{PREDICT} --event-value 'Dead, cancer' --covariates 'Age, years,cost'").out == plain
    )


def test_unused_flags_and_unusual_new_patients_are_warned_of(run, tmp_path):
    (tmp_path / "new.csv").write_bytes(as_csv(T[:2].assign(centre=["Köln", "Ulm"])))
    said = run(f"{PREDICT} --model weibull --new new.csv --out new.tsv").err
    assert "--trees has no effect" in said and "is noted for 1 patient" in said
    assert (tmp_path / "new.tsv").read_text().startswith("id\tsurvival\t")


@pytest.mark.parametrize(
    "flag",
    [
        "--preset recommended",
        "--method ijk-stable",
        "--explain 1",
        "--censoring-model kaplan-meier",
    ],
)
def test_a_choice_that_only_trees_have_selects_them(run, flag):
    assert run(f"{PREDICT} --trees 30 {flag}").out == run(f"{PREDICT} --trees 30 --model trees").out


def test_several_horizons_add_a_column_and_are_worded_in_the_unit(run):
    output = run(f"{PREDICT} --tau 1095,365 --time-unit days --quality")
    table = table_of(output.out)
    assert list(table)[-1] == "horizon" and list(table.horizon[:4]) == [365, 1095] * 2
    assert (table.survival[::2].to_numpy() >= table.survival[1::2].to_numpy()).all()
    for phrase in ("Event-free at 1 year:", "Event-free at 3 years:", "Cox model"):
        assert phrase in output.err
    assert run(f"{PREDICT} --tau 1,095").out == run(f"{PREDICT} --tau 1095").out
