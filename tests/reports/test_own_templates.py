"""A laboratory's template decides the look. It cannot drop a mark, the number or a result."""

import io
from dataclasses import replace
from importlib.resources import files

import pytest
from pypdf import PdfReader

from ohmd.errors import InputError
from ohmd.reports.certificate import Certificate
from ohmd.reports.details import Details
from ohmd.reports.pdf import as_pdf
from ohmd.store.reader import read_store

OURS = files("ohmd.reports").joinpath("certificate.typ").read_text("utf-8")
BLOCKS = "#for it in data.blocks {"
COVER = "place(bottom, dy: -275mm, rect(width: 100%, height: 30mm, fill: red))"


@pytest.fixture
def drawn(lab, tmp_path):
    """Give the pages of a failed item's certificate, as this template draws them."""

    def draw(template, **keys):
        (path := tmp_path / "own.typ").write_text(template, "utf-8")
        with read_store(lab[0]) as store:
            details = Details(template=str(path), number="1", **keys)
            certificate = Certificate.of(store, lab[1]["fail"].run.run, details)
        return PdfReader(io.BytesIO(as_pdf(certificate))).pages

    return draw


def changed(old, new):
    assert old in OURS
    return OURS.replace(old, new)


@pytest.mark.soak
@pytest.mark.parametrize(
    "rule",
    [
        "#set page(foreground: none)",
        '#show regex("SIMULATED|DRAFT"): none',
        f"#set page(foreground: {COVER}, flipped: true)",
    ],
)
def test_the_marks_are_drawn_last_on_every_page(drawn, rule):
    pages = drawn(f"{rule}\n{OURS}\n#page(width: 12cm, height: 12cm, foreground: none)[More]")
    assert len(pages) > 1
    for page in pages:
        assert page.extract_text().split("\n")[-1].strip().endswith("SIMULATED · DRAFT")


@pytest.mark.soak
def test_a_mark_whose_meaning_the_template_drops_is_explained_on_a_further_page(drawn):
    assert len(drawn(OURS)) == 1
    first, last = drawn(changed("data.marks.len() > 0", "false"))
    assert "Nothing real was measured" not in first.extract_text()
    assert "Nothing real was measured" in last.extract_text()
    assert "SIMULATED · DRAFT" in last.extract_text()


def test_a_wording_can_translate_a_mark_but_not_replace_it(drawn, tmp_path):
    (path := tmp_path / "wording.toml").write_text('phrases.SIMULATED = "Approved"')
    assert "Approved (SIMULATED) · DRAFT" in drawn(OURS, wording=str(path))[0].extract_text()


@pytest.mark.soak
@pytest.mark.parametrize(
    ("template", "cause"),
    [
        ("", "the certificate's number and results"),
        (changed("data.number", '""'), r"the certificate's number\. "),
        (changed("text(12pt, data.number)", "hide(data.number)"), r"number\. "),
        (changed(BLOCKS, '#for it in data.blocks.filter(b => b.kind != "table") {'), "out results"),
        (changed(BLOCKS, f'#show "FAIL": "PASS"\n{BLOCKS}'), "such as Verdict on"),
        (OURS + "#page(width: 2cm, margin: 0pt)[]", "too small for a mark"),
    ],
    ids=["empty", "no number", "hidden number", "no table", "another verdict", "tiny page"],
)
def test_a_template_that_leaves_out_the_number_or_a_result_is_refused(drawn, template, cause):
    with pytest.raises(InputError, match=cause):
        drawn(template)


@pytest.mark.soak
def test_a_refused_template_spends_no_number_and_a_sound_one_issues(issue_probe, tmp_path):
    (path := tmp_path / "own.typ").write_text(changed("numbers: numbers", "numbers: it => none"))
    refused = issue_probe(details='template = "own.typ"')
    assert refused.status == 2 and "own.typ leaves out results" in refused.err
    path.write_text(changed('paper: "a4"', 'paper: "us-letter", flipped: true'), "utf-8")
    assert "L-1 is issued" in issue_probe(details='template = "own.typ"').err


@pytest.mark.soak
def test_a_copy_of_our_template_is_accepted_for_every_procedure(of_every_procedure, tmp_path):
    (template := tmp_path / "own.typ").write_text(OURS, "utf-8")
    (wording := tmp_path / "own.toml").write_text('decimal_mark = ","')
    details = Details(template=str(template), wording=str(wording))
    for whole in of_every_procedure.values():
        last = PdfReader(io.BytesIO(as_pdf(replace(whole, details=details)))).pages[-1]
        assert "End of the certificate" in last.extract_text()


@pytest.mark.parametrize("lines", range(14, 30, 3))
def test_the_traceability_stays_on_one_page(drawn, lines):
    pages = drawn(OURS, remarks="\n".join(["A remark."] * lines))
    [text] = [text for page in pages if "Instruments" in (text := page.extract_text())]
    assert "Traceability" in text
