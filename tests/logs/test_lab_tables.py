"""Tables as labs have them: units, settings, notes, summaries, channels and gaps."""

import re
import shlex

import numpy as np
import openpyxl
import pytest
from pytest import approx

from ohmd.errors import InputError
from ohmd.logs import Numbers, Times, read_log
from support.logs import read_column

R = [25.5012, 25.5019, 25.5011, 25.5016, 25.5013, 25.5021]
MEAN = "25.50153"


def rows(form, values=R):
    """`form` may use the reading r, the count n, the time t, and k, which is r in kilohms."""
    return "".join(
        form.format(r=r, n=n, t=f"09:0{n}", k=f"{r / 1000:.7f}", comma=str(r).replace(".", ","))
        + "\n"
        for n, r in enumerate(values, 1)
    )


@pytest.fixture
def log(tmp_path):
    def write(content):
        (tmp_path / "log.csv").write_text(content, "utf-8")
        return tmp_path / "log.csv"

    return write


LABVIEW = (
    "LabVIEW Measurement\t\nWriter_Version\t2\n***End_of_Header***\t\n\t\nChannels\t2\t\t\n"
    "Samples\t6\t6\t\nY_Unit_Label\tkOhm\tdegC\t\nX0\t0.0\t0.0\t\nDelta_X\t1\t1\t\n"
    "***End_of_Header***\t\t\t\nX_Value\tR\tBath\tComment\n"
)
OTHER = "time,T\n" + rows("{t},23.0{n}")


@pytest.mark.parametrize("column", ["R", "2"])
@pytest.mark.parametrize(
    "content",
    [
        *(
            f"time,{name}\n" + rows("{t},{k}")
            for name in ("R (kΩ)", "R [KOHM]", "R/kohm", "R_kOhm")
        ),
        "time;R in kΩ\n" + rows("{t};{k}"),
        "time R (kohm)\n" + rows("{n} {k}"),
        "time,R\n,kOhm\n" + rows("{t},{k}"),
        "time,R\n[hh:mm],[kOhm]\n" + rows("{t},{k}"),
        "time,R,T\nTS,kohms,Deg C\n" + rows("{t},{k},23.01"),
        "time,R,Unit\n" + rows("{t},{k},kOhm"),
        "time,R,T,Einheit\n" + rows("{t},{k},23.01,kOhm"),
        "time,R,x\n" + rows("{t},{k},kΩ"),
        "time,R\n" + rows("{t},{k},kΩ"),
        "time R\n" + rows("{n} {k} kOhm"),
        "time,R\n" + rows("{t},{k} kΩ"),
        "time,R\n" + rows("{t},{r}OHM", R[:3]) + rows("{t},{k} KOHM", R[3:]),
        "Units:,kOhm\ntime,R\n" + rows("{t},{k}"),
        "# unit = kOhm\ntime,R\n" + rows("{t},{k}"),
        LABVIEW + rows("{n}.0\t{k}\t23.01"),
        LABVIEW + rows("\t{k}\t23.01"),
        (LABVIEW + rows("{n}.0\t{k}\t23.01")).replace(".", ","),
        "time,R (4-wire)\n" + rows("{t},{r}"),
        "r,R (kΩ)\n" + rows("{n},{k}"),
        "time,RkOhm\n" + rows("{t},{k}"),
        "time,R（kΩ）\n" + rows("{t},{k}"),
        "Bench 2\ntime,R,V\n" + rows("{t},{r},0.0255"),
        "Range:,100\nNPLC,10\nAperture,0.2\nNo.,R\n" + rows("{n},{r}"),
        "Range:,100\nid,R\n" + rows("M{n},{r}"),
        "Range,100\nNPLC,10\nsensor,R\n" + rows("SPRT,{r}"),
        "".join(f"key {c},1\n" for c in "abcdefghij") + "n,R\n" + rows("{n},{r}"),
        "time,R,Note\n" + rows("{t},{r}"),
        "time,R,Note\n" + rows("{t},{r}", R[:5]) + f"09:07,{R[5]},door opened, then shut\n",
        "time R note\n" + rows("{n} {r}", R[:5]) + f"6 {R[5]} door opened\n",
        "time;R;T\n" + rows("{t};{comma};23,01", R[:5]) + "09:07;25,5021\n",
        "time,R\n" + rows("{t},{r}").replace(".501", ".501 ").replace(".502", ".502 "),
    ],
)
def test_the_readings_come_out_in_ohms(log, content, column):
    found = read_log(log(content), [Numbers(column, "ohm")])
    assert (list(found.columns[0]), found.flags) == (approx(R, rel=1e-14), [])


@pytest.mark.parametrize(
    "content",
    [
        "R\n" + rows("{r} Ω").replace(".501", ".501 "),
        OTHER + "\ntime,R\n" + rows("{t},{r}"),
        OTHER + "\nBridge\ntime;R;ratio\n" + rows("{t};{comma};1,02"),
        "time,T\n" + "09:00,23.01\n" * 700 + "time,R\n" + rows("{t},{r}"),
        "time,R\n" + rows("{t},{r}") + OTHER,
        "time,R\n" + rows("{t},{r}") + "\nAmbient\nInterval,60\nwhen,T,p\n,degC,hPa\n1,23.0,1013\n",
    ],
)
def test_the_one_table_that_has_the_column_is_read(log, content):
    assert list(read_column(log(content), "R")) == R


@pytest.mark.parametrize(
    ("name", "cell", "expected"),
    [("T (K)", "296.15", 23), ("T_K", "296.15", 23), ("T/°F", "68", 20), ("T", "14.96 °C", 14.96)],
)
def test_temperatures_come_out_in_celsius(log, name, cell, expected):
    [found] = read_log(log(f"n;{name}\n1;{cell}\n2;{cell}\n"), [Numbers("T", "degC")]).columns
    assert found == approx([expected] * 2)


@pytest.mark.parametrize(
    ("content", "column", "cause"),
    [
        ("R\nabout 25.50\n" + rows("{r}"), "1", "line 2: 'about 25.50' is not a number"),
        ('n,R,x,y\n0,25.50,"a\nb",1\n' + rows("{n},{r},a,1"), "2", "line 2: a quoted cell"),
        ("time,R (V)\n" + rows("{t},{r}"), "2", "is in V, where ohm is needed"),
        ("time,R (MOHM)\n" + rows("{t},{r}"), "2", "milliohms or megohms"),
        ("time,R (k?)\n" + rows("{t},{k}"), "2", r"is in k\?"),
        ("time,R (ohm)\n,kOhm\n" + rows("{t},{k}"), "2", "kOhm or ohm"),
        ("time,R\n" + rows("{t},{comma}"), "2", "line 2: .*decimal commas"),
        ("# time,R\n" + rows("{t},{comma}"), "2", "line 2: .*decimal commas"),
        ("time,R,Note\n" + rows("{t},{comma}"), "R", "line 2: decimal commas"),
        ("time,R,Note\n" + rows("{t},{r}") + "09:08,25,5012\n", "R", "line 8: decimal commas"),
        ("time R\n" + rows("{n} 10 0{r}"), "2", "line 2: the table has 2 columns"),
        ("t, s,R,T\n" + rows("{n},{r},23.01"), "R", "line 2: the table has 4 columns"),
        ("time,R,T\n" + rows("{t},{r},23.01") + "09:07,23.01\n" * 2, "R", "line 8: the table"),
        ("time,R,Note\n" + rows("{t},{r}") + "09:07,25.", "R", "line 8: the table"),
        (OTHER + "time,R\n" + rows("{t},{r}") * 2, "2", "line 8: 'R' is not a number"),
        ("t R\n" + rows("{n} {r}") + "\nInstrument restarted\n" + rows("{n} {r}"), "R", "line 9"),
    ],
)
def test_what_would_be_misread_is_refused(log, content, column, cause):
    with pytest.raises(InputError, match=cause):
        read_log(log(content), [Numbers(column, "ohm")])


@pytest.mark.parametrize(
    ("header", "form", "summary"),
    [
        ("sensor;R", "SPRT;{r}", f"Moyenne;{MEAN}"),
        ("sensor;R", "SPRT;{r}", "Неопределённость;0.0004"),
        ("sensor;R", "SPRT {n};{r}", f"平均;{MEAN}"),
        ("R;sensor", "{r};SPRT", f"{MEAN};Średnia"),
        ("R;note", "{r};", f"{MEAN};Promedio"),
        ("R;note", "{r}", "0.0004;Écart-type"),
        ("R", "{r}", f"{MEAN};Gemiddelde"),
        ("R;T", "{r};23.0{n}", f"{MEAN};Keskiarvo"),
        ("R;T", "{r};23.0{n}", f"{MEAN};23.035;Medelvärde"),
        ("time;R", "{t};{r}", f";{MEAN}"),
        ("time;R;note", "{t};{r};", f";{MEAN};Media"),
        ("R;time", "{r};{t}", "25.5021;Höchstwert"),
        ("n;R;x", "{n};{r};", f"7;{MEAN};Moyenne"),
        ("n;R", "{n};{r}", f"Ø;{MEAN}"),
        ("n;R", "{n};{r}", f"x̄ =;{MEAN}"),
    ],
)
def test_a_summary_is_refused_in_any_language_on_either_side(log, header, form, summary):
    with pytest.raises(InputError, match=r"line 8: .*summary.*--lines 1-7"):
        read_column(log(f"{header}\n{rows(form)}{summary}\n"), "R")


def test_a_summary_between_readings_or_with_no_label_is_refused(log):
    with pytest.raises(InputError, match=r"line 8: .*summary"):
        read_column(log(f"id;R\n{rows('A;{r}')}Mittel;{MEAN}\n{rows('A;{r}')}"), "R")
    with pytest.raises(InputError, match=r"line 9: .*summary"):
        read_column(log(f"R\n{rows('{r}')}\n{MEAN}\n"), "R")


@pytest.mark.parametrize(
    "last", ["09:07;25.5012;lid closed", "09:07;25.5021;max. current", "09:07;25.5014;"]
)
def test_a_reading_with_a_time_and_a_note_is_no_summary(log, last):
    assert len(read_column(log(f"time;R;note\n{rows('{t};{r};ok')}{last}\n"), "R")) == 7


def test_a_calculated_formula_under_the_column_is_refused(tmp_path, monkeypatch):
    # openpyxl calculates nothing, so the values that Excel would have stored come from a twin.
    def sheet(last):
        book = openpyxl.Workbook()
        for row in [
            ["R", "twice"],
            *([r, f"=A{n}*2" if last else 2 * r] for n, r in enumerate(R, 2)),
        ]:
            book.active.append(row)
        book.active.append([last or 25.5, "=A8*2" if last else 51.0])
        return book

    sheet(None).save(tmp_path / "values.xlsx")
    load = openpyxl.load_workbook
    monkeypatch.setattr(
        openpyxl,
        "load_workbook",
        lambda file, **how: load(tmp_path / "values.xlsx" if how["data_only"] else file, **how),
    )
    for formula in ("=AVERAGE(A2:A7)", "=(A2+A3+A4)/3", "=SUBTOTAL(101,Log[R])", "=MAX($A$2:$A$7)"):
        sheet(formula).save(tmp_path / "log.xlsx")
        with pytest.raises(InputError, match=r"line 8: .* is a formula"):
            read_column(tmp_path / "log.xlsx", "R")
    assert list(read_column(tmp_path / "log.xlsx", "twice", lines=(1, 7))) == [2 * r for r in R]


@pytest.mark.parametrize(
    ("name", "cells", "expected"),
    [
        ("time", ["08:07:12:237", "08:07:13:737"], 1.5),
        ("time", ["03/14/2025 08:07:12:237", "03/14/2025 08:08:12:237"], 60),
        ("time", ["1741942800000", "1741942801500"], 1.5),
        ("time", ["1741942800000000000", "1741942802000000000"], 2),
        ("Time (s)", ["0", "60"], 60),
        ("Time [ms]", ["0", "500"], 0.5),
        ("TIME (S)", ["0", "1 020"], 1020),
        ("Time (UTC)", ["09:00", "09:01"], 60),
        ("time_min", ["0", "2"], 120),
        ("time", ["0 s", "2 min"], 120),
        ("time (mm:ss)", ["00:20", "75:00"], 4480),
        ("time\nmm:ss", ["59:50", "00:10"], 20),
        ("time\nh", ["0", "0.5"], 1800),
        ("time", ["52:54.5", "53:00.0"], 5.5),
        ("time (hh:mm)", ["00:20", "00:40"], 1200),
    ],
)
def test_times_follow_their_stated_unit(log, name, cells, expected):
    content = "".join(
        f"{line};{other}\n" for line, other in zip(name.split("\n"), ("R", "ohm"), strict=False)
    )
    content += "".join(f"{cell};1.5\n" for cell in cells)
    _, times = read_log(log(content), [Numbers("R"), Times("time", optional=True)]).columns
    assert list(times) == approx([0, expected])


NOISE = np.random.default_rng(1).normal(0, 1e-5, 24)


def two_channels(name, first, second):
    lines = [
        f"{n},{100 + n % 2 / 500 + e:.6f},{(first, second)[n % 2]}" for n, e in enumerate(NOISE)
    ]
    return "\n".join([f"n,R,{name}", *lines])


@pytest.mark.parametrize(
    "names", [("Channel", 101, 102), ("Messstelle", "oben", "unten links"), ("x", 1, 2)]
)
def test_mixed_channels_are_flagged_and_the_advice_picks_one(ohmd, log, names):
    path = log(two_channels(*names))
    [mixed] = ohmd("analyze", path, "--column=R", "--json").json
    assert "mixed-channels" in mixed["flags"]
    where = shlex.split(mixed["details"]["channels"].partition("choose one with ")[2])
    [one] = ohmd("analyze", path, "--column=R", "--json", *where).json
    assert one["quantities"]["mean"]["value"] == approx(100 + NOISE[::2].mean(), abs=1e-6)
    assert "mixed-channels" not in one["flags"]
    assert (
        "no row has 3=7; that column has" in ohmd("analyze", path, "--column=R", "--where=3=7").err
    )


def test_a_column_that_does_not_sort_the_readings_is_no_channel(log):
    lines = [f"{100 + e:.6f},{40 + n % 2},{('up', 'down')[n > 11]}" for n, e in enumerate(NOISE)]
    assert read_log(log("\n".join(["R,humidity,fan", *lines])), [Numbers("R")]).flags == []


@pytest.mark.parametrize("gap", ["NaN", "undefined", "", "null", "#N/A", "--"])
def test_gaps_are_counted_and_leave_no_allan_deviation(ohmd, log, gap):
    cells = [gap if n in (3, 9) else f"{e:.9f}" for n, e in enumerate(NOISE)]
    path = log("n,R,T\n" + "".join(f"{n},{cell},23.0\n" for n, cell in enumerate(cells)))
    [result] = ohmd("analyze", path, "--column=R", "--skip-missing", "--json").json
    assert result["quantities"]["mean"]["value"] == approx(
        np.delete(NOISE, [3, 9]).mean(), abs=1e-9
    )
    assert result["details"] == {"missing": "2 of 24 rows left out"}
    assert ("missing-readings" in result["flags"], result["statistics"]["mean"]["allan"]) == (
        True,
        [],
    )
    assert (
        "half-cycles" in ohmd("analyze", path, "--column=R", "--skip-missing", "--half-cycle=2").err
    )


@pytest.mark.parametrize(
    ("content", "column"),
    [
        ("t,R\n" + "0,9.9E37\n" * 3 + rows("{n},{r}"), "R"),
        ("t,R\n0,OVLD\n0,25.6\n0,OVLD\n" + rows("{n},{r}"), "R"),
        ("t,R\n0,NaN\n" + rows("{n},{r}") + "7,NaN\n", "R"),
        ("t,R\n" + rows("{n},{r}") + "7,NaN\n8,9.9E37\n", "R"),
        ("t,R\n" + rows("{n},{r}") + "Mean,25.5\nMax,25.6\n", "R"),
        ("id,R\n" + rows("A,{r}") + "Mittel,25.50153\n", "R"),
        (("t,R\n" + rows("{n},{r}") + "\n") * 3, "R"),
        ("t,R\n" + rows("{n},{r}") + OTHER + "t,R\n" + rows("{n},{r}") + OTHER, "R"),
        (
            LABVIEW
            + rows("{n}\t{k}\t23")
            + LABVIEW.partition("\t\n\t\n")[2]
            + rows("{n}\t{k}\t23"),
            "R",
        ),
        (f"id,R\nMittel,{MEAN}\n" + rows("A,{r}"), "R"),
        (f"time,R\nMittel,{MEAN}\n" + rows("{t},{r}"), "R"),
        ("Range,100\nNPLC,10\nDelay,2\n" + rows("{n},{r}"), "2"),
        (rows("{n},{r}") + "t,R\n" + rows("{n},{r}"), "R"),
        ("ch,R,unit\n" + rows("1,{r},Ohm\n2,23.0{n},degC"), "R"),
        (rows("{comma}"), "1"),
    ],
)
def test_each_piece_of_advice_works_when_it_is_followed(ohmd, log, content, column):
    words = "analyze", log(content), "--column", column
    refusal = ohmd(*words)
    advice = re.findall(r"--skip-missing|--[a-z]+ [\w=-]+", refusal.err)
    assert (refusal.status, bool(advice)) == (2, True)
    for option in advice:
        assert ohmd(*words, *option.split()).err == "", refusal.err


def test_no_discard_is_advised_where_none_would_do(ohmd, log):
    assert (
        "--discard" not in ohmd("analyze", log("t,R,T\n" + rows("{n},{r} x,1")), "--column=R").err
    )


def test_analyze_gives_the_unit_of_the_file_or_converts_to_the_one_asked_for(ohmd, log):
    def mean(*words):
        path = log("time,R (kΩ)\n" + rows("{t},{k}"))
        [result] = ohmd("analyze", path, "--column=R", "--json", *words).json
        return [result["quantities"]["mean"][key] for key in ("value", "unit")]

    assert mean() == [approx(np.mean(R) / 1000, rel=1e-12), "kΩ"]
    assert mean("--unit=ohm") == [approx(np.mean(R), rel=1e-12), "ohm"]


@pytest.mark.parametrize("has_used", [True, False])
def test_ohmds_own_export_is_read_without_its_unsound_rows(ohmd, log, has_used):
    form = "lab,true,1,job,{n},2027-01-01T09:00:0{n}Z,ch,1,{r},ohm,,0.5,0.001,x,{n},true"
    content = "station,simulated,run,job,seq,time,channel,step,value,unit,flags,"
    content += "elapsed,current,raw,number,used\n"
    content += rows(form.replace("ohm,,", "ohm,stale,").replace(",true", ",false", 1), [99.0])
    content += rows(form.removesuffix("true") + "false", [26.0] * has_used) + rows(form)
    if not has_used:
        content = re.sub(r",\w+,\w+\n", "\n", content)
    [result] = ohmd("analyze", log(content), "--column=value", "--json").json
    assert result["quantities"]["mean"]["value"] == approx(np.mean(R), rel=1e-12)
    assert result["flags"][:2] == ["simulated", "unused-readings"]


@pytest.mark.parametrize(
    "top",
    [
        *(f"n;{name}" for name in ("R <kOhm>", "R-kOhm", "kOhm R", "R (kΩ, 4W)", "R (K Ohm)")),
        "-;kΩ\nn;R",
        "# All values in kOhm\nn;R",
    ],
)
def test_a_unit_is_found_wherever_the_header_has_it(log, top):
    found = read_log(log(f"{top}\n" + rows("{n};{k}")), [Numbers("2", "ohm")])
    assert found.columns[0] == approx(R)


def test_a_name_may_hold_a_nominal_value_or_a_scale(log):
    found = read_log(
        log("Rs 10 kOhm,Ch 1 kOhm,TempF\n10000.1,10.0002,212.0\n10000.3,10.0004,32.0\n"),
        [Numbers("1", "ohm"), Numbers("2", "ohm"), Numbers("3", "degC")],
    )
    assert np.ravel(found.columns) == approx([10000.1, 10000.3, 10000.2, 10000.4, 100, 0])


@pytest.mark.parametrize(
    ("content", "column", "cause"),
    [
        ("n;R [10^3 Ω]\n" + rows("{n};{k}"), "2", "not a known unit"),
        ("n,R\n" + rows("{n},{r}") + "s,0.0004\n", "R", "summary"),
        ("R,Note\n" + rows("{r},") + "0.0008,2s\n", "R", "summary"),
        ("Name,R\n" + rows("run {n},{r}") + "Grootste,25.5021\n", "R", "summary"),
        ("# n R\n" + rows("{n} {r}") + "# n T\n" + rows("{n} 23.{n}"), "R", "--lines 1-7 or"),
        ("# n,R/Ω\n" + rows("{n},{r}") + "# n,R/kΩ\n" + rows("{n},{k}"), "R", "--lines 8-"),
        ("n,R\n" + rows("{n},{r}", [25.5, 9.9e37, *R]), "R", "--discard 2$"),
        ("100.001 175\n100.000 982\n", "1", "may group digits"),
    ],
)
def test_a_factor_a_short_label_or_a_second_header_is_refused(log, content, column, cause):
    with pytest.raises(InputError, match=cause):
        read_log(log(content), [Numbers(column, "ohm")])


def test_channels_that_no_column_names_are_flagged(log):
    readings = np.random.default_rng(0).normal(25.5, 1e-4, 30)
    for offsets, flags in (([0, 0, 0], []), ([0, 0.01, 0.003], ["mixed-channels"])):
        path = log("R\n" + rows("{r}", readings + np.tile(offsets, 10)))
        assert read_log(path, [Numbers("R")]).flags == flags
