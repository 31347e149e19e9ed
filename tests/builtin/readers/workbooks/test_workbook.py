import io
import zipfile

import openpyxl
import pandas as pd
import pytest
import xlwt
from odf import opendocument, style, table, text

from consensus_sim import InputError
from typed_files import load, noted, shown

EDGES = [
    ["Links"],
    [],
    [None, "To", "From", "Weight"],
    [None, "007", 1, 0.125],
    [None, 1, "#2", "2,5"],
]
MATRIX = [[None, "a", "b"], ["a", 0, 3], ["b", 3, 0]]


def sheet_xml(rows):
    def cell(place, value):
        if isinstance(value, str):
            return f'<c r="{place}" t="inlineStr"><is><t>{value}</t></is></c>'
        return "" if value is None else f'<c r="{place}"><v>{value}</v></c>'

    cells = (
        "".join(cell(f"{c}{r}", v) for c, v in zip("ABCD", row, strict=False))
        for r, row in enumerate(rows, 1)
    )
    return "".join(f"<row>{row}</row>" for row in cells)


def workbook(**sheets):
    """Return a minimal .xlsx file with these sheets."""
    with zipfile.ZipFile(file := io.BytesIO(), "w") as book:
        book.writestr("[Content_Types].xml", "<Types/>")
        main = 'Type="http://schemas.openxmlformats.org/officeDocument/2006/relationships/'
        root = f'<Relationship Id="r" {main}officeDocument" Target="xl/workbook.xml"/>'
        book.writestr("_rels/.rels", f"<Relationships>{root}</Relationships>")
        listed = "".join(f'<sheet name="{name}" r:id="{name}"/>' for name in sheets)
        book.writestr("xl/workbook.xml", f"<workbook><sheets>{listed}</sheets></workbook>")
        links = "".join(
            f'<Relationship Id="{n}" {main}worksheet" Target="worksheets/{n}.xml"/>' for n in sheets
        )
        book.writestr("xl/_rels/workbook.xml.rels", f"<Relationships>{links}</Relationships>")
        for name, rows in sheets.items():
            data = rows if isinstance(rows, str) else sheet_xml(rows)
            book.writestr(
                f"xl/worksheets/{name}.xml", f"<worksheet><sheetData>{data}</sheetData></worksheet>"
            )
    return file.getvalue()


def test_the_sheet_with_a_network_is_found_or_chosen():
    book = workbook(About=[["Author", "Planning"]], Grid=EDGES, Small=MATRIX)
    assert shown(load(book)) == "#2-1:2.5 007-1:0.125"
    assert "sheet 'Grid'" in noted(load(book))
    assert shown(load(book, sheet="small")) == "a-b:3"
    with pytest.raises(InputError, match="Did you mean 'Small'"):
        load(book, sheet="smal")


def test_an_error_gives_the_row_of_the_sheet():
    with pytest.raises(InputError, match=r"line 6.*negative"):
        load(workbook(Grid=[*EDGES, [None, 1, 2, -1]]))


def test_a_far_stray_cell_is_refused_before_the_rectangle_is_allocated():
    rows = sheet_xml(MATRIX) + '<row><c r="XFD1048576"><v>1</v></c></row>'
    with pytest.raises(InputError, match="XFD1048576"):
        load(workbook(Grid=rows))


def xlsx(sheets, hidden):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        sheet.sheet_state = "hidden" if name == hidden else "visible"
        for row in rows:
            sheet.append(row)
    book.active = len(sheets) - 1
    return book


def xls(sheets, hidden):
    book = xlwt.Workbook()
    for name, rows in sheets.items():
        sheet = book.add_sheet(name)
        sheet.visibility = int(name == hidden)
        for r, row in enumerate(rows):
            for c, value in enumerate(row):
                if value == "#DIV/0!":
                    sheet.row(r).set_cell_error(c, value)
                elif value is not None:
                    sheet.write(r, c, xlwt.Formula(value[1:]) if value == "=1+1" else value)
    return book


def ods_cell(value):
    if value == "=1+1":
        return table.TableCell(formula="of:=1+1")
    if value == "#DIV/0!":
        cell = table.TableCell(formula="of:=1/0", valuetype="string", stringvalue="")
    elif isinstance(value, str):
        cell = table.TableCell(valuetype="string")
    elif value is None:
        return table.TableCell()
    else:
        cell = table.TableCell(valuetype="float", value=value)
    cell.addElement(text.P(text=str(value)))
    return cell


def ods(sheets, hidden):
    book = opendocument.OpenDocumentSpreadsheet()
    unseen = style.Style(name="unseen", family="table")
    unseen.addElement(style.TableProperties(display="false"))
    book.automaticstyles.addElement(unseen)
    for name, rows in sheets.items():
        sheet = table.Table(name=name, **({"stylename": unseen} if name == hidden else {}))
        for row in rows:
            sheet.addElement(line := table.TableRow())
            for value in row:
                line.addElement(ods_cell(value))
        book.spreadsheet.addElement(sheet)
    return book


@pytest.fixture(params=[xlsx, xls, ods])
def saved(request):
    def save(hidden=None, **sheets):
        request.param(sheets, hidden).save(file := io.BytesIO())
        return file.getvalue()

    return save


def test_each_format_is_read(saved):
    assert shown(load(saved(Grid=EDGES))) == "#2-1:2.5 007-1:0.125"
    network = load(saved(Grid=MATRIX))
    assert (shown(network), network.notes[1:]) == ("a-b:3", ())


def test_a_typed_number_is_no_text_and_says_nothing_of_text(saved):
    assert shown(load(saved(Grid=[["a", "b", 1.125], ["b", "c", "0,5"]]))) == "a-b:1.125 b-c:0.5"
    with pytest.raises(InputError, match=r"line 2.*1250 or 1\.250"):
        load(saved(Grid=[["a", "b", 0.5], ["b", "c", "1,250"]]))


@pytest.mark.parametrize(("cell", "fault"), [("#DIV/0!", "an error"), ("=1+1", "a formula")])
def test_a_faulty_cell_is_refused_where_it_matters(saved, cell, fault):
    with pytest.raises(InputError, match=f"'Grid': cell C2 holds {fault}"):
        load(saved(About=[["x"]], Grid=[MATRIX[0], ["a", 0, cell], MATRIX[2]]))
    with pytest.raises(InputError, match=f"cell C1 holds {fault}"):
        load(saved(Grid=[["a", "b", cell], ["b", "c", cell]]))
    rows = [["from", "to", "weight", "cost"], ["a", "b", 2, cell]]
    network = load(saved(Grid=rows, Notes=[[cell]]))
    assert shown(network) == "a-b:2"
    assert "D2" in noted(network)
    with pytest.raises(InputError, match="cell D2"):
        load(saved(Grid=rows), weights="cost")


def test_a_hidden_sheet_is_read_only_on_request(saved):
    book = saved("Edges", Edges=EDGES, Now=[["a", "b"], ["b", "c"]])
    assert shown(load(book)) == "a-b b-c"
    assert "hidden sheet ('Edges')" in noted(load(book))
    assert shown(load(book, sheet="Edges")) == "#2-1:2.5 007-1:0.125"


@pytest.mark.parametrize(
    ("rows", "format", "edges"),
    [
        ([[1, 2, 3], [2, 3, 1], [3, 1, 2]], "matrix", "0-1:2 0-2:3 1-2"),
        ([[0, 1, 2], [1, 0, 3], [2, 1, 0]], "edgelist", "0-1:5"),
        ([[1, 2, 3, 4], [2, 3], [3, 4]], "adjlist", "1-2 1-3 1-4 2-3 3-4"),
    ],
)
def test_the_format_that_a_message_offers_works_on_a_sheet(rows, format, edges):
    assert shown(load(workbook(Grid=rows), format=format)) == edges


def test_a_formula_gives_its_stored_value():
    cells = (
        '<row><c r="A2"><v>1</v></c><c r="B2"><v>2</v></c><c r="C2"><f>1+1</f><v>2</v></c></row>'
    )
    assert shown(load(workbook(Grid=sheet_xml([[2, 3, 4]]) + cells))) == "1-2:2 2-3:4"


def test_a_merged_index_of_pandas_names_each_of_its_rows():
    frame = pd.DataFrame({"source": list("aab"), "target": list("bcc"), "weight": [2, 3, 4]})
    frame.set_index(["source", "target"]).to_excel(file := io.BytesIO())
    assert shown(load(file.getvalue())) == "a-b:2 a-c:3 b-c:4"


@pytest.mark.parametrize(
    "headings",
    [
        [[None, None, "out", None, "back"], ["Node A", "Node Z", "km", "kind", "km"]],
        [["Node A", "Node Z", "out", None, "back", None], [None, None, "km", "kind", "km", "kind"]],
        [["From", "To", "out", None, "back", None], [None, None, "km", "kind", "km", "kind"]],
    ],
)
def test_grouped_headings_name_the_columns(headings):
    rows = [["Plan"], [], *headings, ["a", "b", 2, "air", 5], ["b", "c", 3, "air", 7]]
    book = xlsx({"Grid": rows}, None)
    if headings[0][0]:
        for cells in ("A3:A4", "B3:B4", "C3:D3", "E3:F3"):
            book["Grid"].merge_cells(cells)
    book.save(file := io.BytesIO())
    assert shown(load(file.getvalue(), weights="km")) == "a-b:2 b-c:3"
    assert shown(load(file.getvalue(), weights="back km")) == "a-b:5 b-c:7"
