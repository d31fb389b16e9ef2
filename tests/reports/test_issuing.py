"""A number is used once, a signatory approves the exact draft, and a replacement says why."""

import asyncio
import os
import pwd
import re
import shlex
import shutil
from datetime import datetime, timedelta
from pathlib import Path

import pytest
from pypdf import PdfReader

from ohmd.errors import InputError
from ohmd.messages import Person
from ohmd.rehearsal.session import open_rehearsal
from ohmd.reports.order_certificates import enter, print_order
from ohmd.reports.printing import Request, to_issue
from ohmd.revisions.revise import leave_out
from ohmd.service.one_writer import change_store
from ohmd.store.reader import read_store
from support import orders, stations
from support.orders import item, order
from support.own_copy import own_copy
from support.tampering import tamper

ME = pwd.getpwuid(os.geteuid()).pw_name  # who rehearses, and so who has measured
RULES = {"signatories": ["anna", ME], "required": True, "names": {"anna": "Dr Anna Example"}}
FOR_A_RUN = """
number = "{}"
issued = 2090-01-05
place = "laboratory"
signatory = "Someone"
traceability = "To the SI."
laboratory = {{ name = "Lab", address = "1 Lab Road", country = "DE" }}
customer = {{ name = "Example Ltd", address = "1 Road" }}
items.RX.serial = "77"
standards.RS = "Institute"
ambient.temperature = ["22 degC", "24 degC"]
"""


def rehearse(folder, story):
    async def whole():
        async with open_rehearsal(stations.station(orders.document(), folder), kept=False) as own:
            await story(own)

    asyncio.run(whole())


@pytest.fixture(scope="module")
def measured(tmp_path_factory):
    """Runs 1 and 2 are of the station's own resistor. Order A has the items A1 and A2."""

    async def story(rehearsal):
        for _ in range(2):
            await anext(rehearsal.run("job"))
        await rehearsal.calibrate(order("A", item(), item("A2", "slot-2", "gentle")), "")

    rehearse(folder := tmp_path_factory.mktemp("lab"), story)
    return folder / "data"


@pytest.fixture
def lab(measured, tmp_path, monkeypatch):
    own_copy(measured, tmp_path / "data")
    stations.write(orders.document(), tmp_path)
    monkeypatch.chdir(tmp_path)
    return tmp_path


@pytest.fixture
def report(lab, ohmd):
    def run(*words, status=0):
        done = ohmd("report", "--format", "dcc", "--force", *words)
        assert done.status == status, done.err
        return done

    return run


@pytest.fixture
def become(monkeypatch):
    def set_user(name, verified=True):
        person = Person(name=name, verified=verified)
        monkeypatch.setattr("ohmd.service.one_writer.this_user", lambda: person)

    return set_user


def file_with(text, name="details.toml"):
    Path(name).write_text(text, "utf-8")
    return "--details", name


def text_of(path):
    return " ".join(" ".join(page.extract_text() for page in PdfReader(path).pages).split())


def codes_in(done):
    return re.findall(r"--approve (\w+)", done.err)


@pytest.mark.soak
def test_a_run_cannot_print_a_used_number_and_its_own_is_used_once(report, ohmd):
    report("--order", "A")
    for number in ("A-1", "a-1"):
        refused = report(1, *file_with(FOR_A_RUN.format(number)), status=2)
        assert "was used for a certificate of order A" in refused.err
    assert "was used" in report(1, *file_with('number = "A-2"'), status=2).err  # even on a draft
    assert "R-1 is issued" in report(1, *file_with(FOR_A_RUN.format("R-1"))).err
    assert "printed as it was issued" in report(1, "--details", "details.toml").err
    assert "of run 1" in report(2, "--details", "details.toml", status=2).err
    changed = file_with('remarks = "Dented"\n' + FOR_A_RUN.format("R-1"))
    assert "other details" in report(1, *changed, status=2).err
    again = ("--order", "A", "--item", "A1", "--replace", *file_with('number = "R-1"'))
    assert "of run 1" in report(*again, status=2).err
    report(2, *file_with('replaces = "R-1"\n' + FOR_A_RUN.format("R-2")))
    found = ohmd("certificates", "r-", "--json", "--station", "station.toml").json
    assert [(one["number"], one["stands"]) for one in found] == [("R-1", False), ("R-2", True)]
    stations.write(orders.document({"standards.RS.value": "100.001 ohm"}), Path())
    assert ["R-2"] in [one["certificates"] for one in ohmd("affected", "RS", "--json").json]


@pytest.mark.soak
def test_a_restore_keeps_every_number_and_what_was_set_aside_issues_nothing(lab, report, ohmd):
    assert ohmd("backup", "backup").status == 0
    rehearse(lab, lambda own: leave_out(own.journal, 3, "the door was open"))
    report("--order", "A")
    first = Path("A-1.xml").read_bytes()
    report("--withdraw", "A-2", "--reason", "the wrong item")
    assert "take-over" not in ohmd("restore", "backup").out
    assert "lost when the store was restored" in report("--order", "A", status=2).err
    assert "withdrawn" in report("--certificate", "A-2").err
    assert report("--order", "A", "--item", "A1", "--replace").out == "A-1-R1.xml\n"
    assert "Runs left out was 1" in Path("A-1-R1.xml").read_text()
    report("--certificate", "A-1")
    assert Path("A-1.xml").read_bytes() == first
    assert ohmd("verify").status == 0

    (aside,) = Path("data").glob("before-restore-*")
    assert "cannot take over" in ohmd("certificates", "--data", aside, "--take-over").err
    shutil.copytree("data", "copy")
    for folder in (aside.rename("old"), "copy", "backup"):
        before = Path(folder, "ohmd.sqlite").read_bytes()
        for words in (("--order", "A", "--replace"), ("--withdraw", "A-1", "--reason", "x")):
            assert "own store" in report(*words, "--data", folder, status=2).err
        assert Path(folder, "ohmd.sqlite").read_bytes() == before


@pytest.mark.soak
def test_a_folder_that_moves_to_another_disk_takes_over_as_its_refusal_says(lab, report, ohmd):
    report("--order", "A", "--item", "A1")
    shutil.copytree("data", "new disk")
    refusal = report("--order", "A", "--data", "new disk", status=2).err
    Path("data", re.search(r"delete (\S+) in the old folder", refusal)[1]).unlink()
    assert ohmd(*shlex.split(re.search(r"run 'ohmd (.*)', and", refusal)[1])).status == 0
    assert "A-2 is issued" in report("--order", "A", "--data", "new disk").err
    assert "own store" in report("--order", "A", "--data", "data", status=2).err


def test_a_run_is_shown_with_the_person_who_started_it(lab, ohmd):
    assert re.search(rf"^by +{ME}$", ohmd("show", 3).out, re.MULTILINE)


@pytest.mark.soak
def test_with_the_old_store_lost_a_person_must_give_the_used_numbers(lab, report, ohmd):
    assert ohmd("backup", "backup").status == 0
    report("--order", "A", "--item", "A1")
    shutil.rmtree("data")
    assert "--take-over" in ohmd("restore", "backup").out
    rehearse(lab, lambda own: anext(own.run("job")))  # to be in use again is not enough
    assert "--take-over" in report("--order", "A", status=2).err
    assert ohmd("certificates", "--take-over", "A-1").status == 0
    assert report("--order", "A").out.split() == ["A-1-R1.xml", "A-2.xml"]
    assert "a store that is lost" in ohmd("report", "--certificate", "A-1").err


@pytest.mark.soak
def test_a_restore_does_not_carry_over_an_altered_certificate(report, ohmd):
    assert ohmd("backup", "backup").status == 0
    report("--order", "A")
    tamper(Path("data"), "UPDATE certificate_files SET content = 'forged' WHERE number = 'A-2'")
    assert "--take-over" in ohmd("restore", "backup").out
    assert ohmd("certificates", "--json").json == []


def test_of_two_issuers_at_once_only_one_issues(lab):
    with read_store(lab / "data") as store:
        both = [print_order(store, Request("A", "dcc", combined=flag)) for flag in (False, True)]

    async def race():
        asked = (change_store(lab / "data", to_issue("dcc", printed)) for printed in both)
        return await asyncio.gather(*asked, return_exceptions=True)

    first, second = asyncio.run(race())
    assert first == "issued A-1 (dcc), A-2 (dcc)"
    assert isinstance(second, InputError) and "by someone else" in str(second)


@pytest.mark.soak
def test_only_the_draft_that_a_second_person_approved_is_issued(lab, report, ohmd, become):
    stations.write(orders.document({"approval": RULES | {"second_person": True}}), lab)
    words, humid = ("--order", "A", "--item", "A1"), file_with('ambient.humidity = ["4 %", "9 %"]')
    waiting = ohmd("report", *words, *humid)
    (code,) = codes_in(waiting)
    assert (waiting.status, waiting.out) == (2, "draft-A-1.pdf\n")
    assert f"Draft code {code}" in (draft := text_of("draft-A-1.pdf"))
    assert "for a signatory to read" in draft and "Not given" not in draft
    assert "Approved" not in draft and "Authorised" not in draft
    for person, cause in [
        ((ME,), "second person"),
        (("tom",), "not among the signatories"),
        (("anna", False), "not verified"),
    ]:
        become(*person)
        assert cause in report(*words, *humid, "--approve", code, status=2).err
    become("anna")
    assert "no draft has the code" in report(*words, "--annex", "--approve", code, status=2).err
    assert codes_in(report(*words, "--draft")) == [code]  # she need not have the details
    assert report(*words, "--approve", code).out == "anna has approved A-1.\n"
    assert ohmd("certificates", "--json").json == []

    become("tom")
    Path("station.toml").unlink()  # the store keeps the rules
    words += ("--data", "data")
    for other in (("--annex",), file_with('remarks = "x"', "other.toml")):
        assert codes_in(report(*words, *other, "--draft")) not in ([], [code])
    assert ohmd("report", *words).out == "A-1.pdf\n"
    text = text_of("A-1.pdf")
    assert f"Calibrated by {ME}" in text and "Approved by Dr Anna Example" in text
    assert "4 % to 9 %" in text and "Draft code" not in text
    assert report(*words).out == "A-1.xml\n"
    assert "Dr Anna Example" in Path("A-1.xml").read_text()
    story = ohmd("certificates", "A-1", "--data", "data").out
    assert "Approved by anna" in story and "Issued by tom." in story
    assert (
        "must approve R-1"
        in report(1, *file_with(FOR_A_RUN.format("R-1")), *words[4:], status=2).err
    )


@pytest.mark.soak
def test_a_decimal_comma_reaches_the_changed_results_but_not_an_address(lab, ohmd):
    Path("wording.toml").write_text('decimal_mark = ","')
    words = ("report", "--order", "A", "--item", "A1")
    assert ohmd(*words, *file_with('wording = "wording.toml"')).status == 0
    moved = f"{stations.TRUE_STANDARD * (1 + 3e-6)!r} ohm"
    stations.write(orders.document({"standards.RS.value": moved}), lab)
    assert ohmd("affected", "RS", "--revise", "--reason", "moved").status == 0
    assert ohmd(*words, *file_with('customer.address = "Room 2.14"')).status == 0
    changes = text_of("A-1-R1.pdf").split("Changes since")[1]
    assert "Room 2.14" in changes and "100,00" in changes and "100.00" not in changes


@pytest.mark.soak
def test_a_copy_writes_the_draft_but_keeps_no_details_for_the_signatory(lab, report):
    stations.write(orders.document({"approval": RULES, "data": "copy"}), lab)
    shutil.copytree("data", "copy")
    done = report("--order", "A", "--item", "A1", *file_with('remarks = "Dented"'), status=2)
    assert done.out == "draft-A-1.xml\n" and "must give the same details" in done.err


@pytest.mark.soak
@pytest.mark.parametrize("change", ["revision", "logo", "signatory", "details", "next day"])
def test_a_later_change_voids_an_approval_but_the_next_day_does_not(
    lab, report, monkeypatch, change
):
    stations.write(orders.document({"approval": RULES}), lab)
    Path("logo.svg").write_text("<svg/>")
    words = ("--order", "A", "--item", "A1", *file_with('logo = "logo.svg"'))
    report(*words, "--approve", *codes_in(report(*words, "--draft")))

    class Tomorrow(datetime):
        @classmethod
        def now(cls, zone=None):
            return datetime.now(zone) + timedelta(days=3)

    if change == "revision":
        rehearse(lab, lambda own: leave_out(own.journal, 3, "the door was open"))
    elif change == "logo":
        Path("logo.svg").write_text("<svg></svg>")
    elif change == "details":  # and whoever issues next gives none
        words = words[:4]
        assert "details are kept" in report(*words, *file_with('remarks = "Dent"'), status=2).err
    elif change == "signatory":
        stations.write(orders.document({"approval": RULES | {"signatories": ["anna"]}}), lab)
    else:
        monkeypatch.setattr("ohmd.reports.order_certificates.datetime", Tomorrow)
    report(*words, status=0 if change == "next day" else 2)


@pytest.mark.soak
def test_the_writer_applies_its_own_rules_to_what_was_rendered_without_them(lab, report):
    with read_store(lab / "data") as store:
        printed = print_order(store, Request("A", "dcc"))
    stations.write(orders.document({"approval": RULES}), lab)
    report("--order", "A", "--approve", *codes_in(report("--order", "A", "--draft")))
    with pytest.raises(InputError, match="no valid approval"):
        enter(lab / "data", "dcc", printed)


@pytest.mark.soak
def test_a_restore_does_not_bring_back_the_time_before_approval_was_required(lab, report, ohmd):
    assert ohmd("backup", "backup").status == 0
    stations.write(orders.document({"approval": RULES}), lab)
    words = ("--order", "A", "--item", "A1")
    report(*words, "--approve", *codes_in(report(*words, "--draft")))
    assert ohmd("restore", "backup").status == 0
    Path("station.toml").unlink()
    assert "must approve A-1" in report(*words, "--data", "data", status=2).err
    assert ohmd("verify", "--data", "data").status == 0


def test_marks_are_accepted_with_a_reason_where_the_station_asks(lab, report, ohmd):
    rehearse(lab, lambda own: leave_out(own.journal, 3, "the door was open"))
    stations.write(orders.document({"approval.accept_marks": True}), lab)
    assert "REVISION 1" in report("--order", "A", status=2).err
    assert ohmd("certificates", "--json").json == []
    report("--order", "A", "--accept-marks", "agreed with the customer")
    assert "accepted: agreed with the customer" in ohmd("certificates", "A-1").out


@pytest.mark.soak
@pytest.mark.parametrize("is_of_an_earlier_version", [False, True])
def test_a_replacement_lists_every_change_with_every_reason(
    lab, report, ohmd, monkeypatch, is_of_an_earlier_version
):
    words = ("--order", "A", "--item", "A1")
    with monkeypatch.context() as patched:
        if is_of_an_earlier_version:
            patched.setattr("ohmd.reports.printing.statement_of", lambda _: {})
        assert ohmd("report", *words).status == 0
    moved = f"{stations.TRUE_STANDARD * (1 + 3e-6)!r} ohm"
    stations.write(orders.document({"standards.RS.value": moved}), lab)
    assert ohmd("affected", "RS", "--revise", "--reason", "RS had moved").status == 0
    rehearse(lab, lambda own: leave_out(own.journal, 3, "door open"))
    corrected = file_with('customer.address = "2 New Road"')
    assert ohmd("report", *words, *corrected, "--reason", "a typo").out == "A-1-R1.pdf\n"
    old, new = (
        re.search(r"Resistance\D*(100[\d. ]+) Ω", text_of(f"{number}.pdf"))[1]
        for number in ("A-1", "A-1-R1")
    )
    assert float(new.replace(" ", "")) - float(old.replace(" ", "")) == pytest.approx(3e-4, rel=0.1)
    changes = text_of("A-1-R1.pdf").split("Changes since")[1]
    assert re.search(rf"{old} Ω ± .*? {new} Ω ± ", changes), changes
    for expected in ("revision 1: RS had moved", "revision 2: door open", "a typo", "1 Road"):
        assert expected in changes


def test_a_corrected_address_belongs_to_the_order(report):
    report("--order", "A")
    report("--order", "A", "--item", "A1", "--replace", *file_with('customer.address = "2 Way"'))
    report("--order", "A", "--item", "A2", "--replace")
    assert "1 Road, and is now Example Ltd\n2 Way" in Path("A-2-R1.xml").read_text()


@pytest.mark.soak
def test_a_withdrawn_certificate_is_only_ever_replaced_on_purpose(lab, report, ohmd):
    report("--order", "A")
    assert "needs a --reason" in report("--withdraw", "A-1", status=2).err
    assert "no issued certificate" in report("--withdraw", "A-9", "--reason", "x", status=2).err
    report("--withdraw", "a-1", "--reason", "the wrong item")
    assert "was withdrawn" in report("--withdraw", "A-1", "--reason", "x", status=2).err
    rehearse(lab, lambda own: leave_out(own.journal, 3, "the door was open"))
    again = report("--order", "A")
    assert again.out == "A-2.xml\n" and "A-1 is withdrawn" in again.err
    assert "WITHDRAWN" in ohmd("orders", "A").out
    assert f"by {ME} (the wrong item)" in ohmd("certificates").out
    (event,) = (one for one in ohmd("export").json if one.get("certificate"))
    assert (event["event"], event["by"], event["by_verified"]) == (
        "certificate-withdrawn",
        ME,
        True,
    )
    assert report("--order", "A", "--item", "A1", "--replace").out == "A-1-R1.xml\n"
    assert "withdrawn: the wrong item" in Path("A-1-R1.xml").read_text()


def test_a_data_folder_on_a_network_share_is_warned_of(lab, report, ohmd, monkeypatch):
    mounts, table = lab / "mounts", "/dev/sda / ext4 rw 0 0\nhost:/x {} nfs4 rw 0 0\n"
    monkeypatch.setattr("ohmd.store.network_share._MOUNTS", mounts)
    mounts.write_text(table.format(f"{lab}/da"))
    assert "network share" not in ohmd("check").out
    mounts.write_text(table.format(f"{lab}/d\\141ta"))
    assert "network share (nfs4)" in ohmd("check").out
    assert "network share (nfs4)" in report("--order", "A").err
