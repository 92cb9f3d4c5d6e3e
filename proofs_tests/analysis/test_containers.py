"""The same four pairs in every container, and containers that are past a limit."""

import bz2
import gzip
import io
import lzma
import shutil
import subprocess
import uuid
import zipfile

import openpyxl
import pandas as pd
import polars as pl
import pyarrow as pa
import pyarrow.parquet
import pyreadstat
import pytest
import rdata
import xlwt

from blockproof import analyse
from blockproof.analysis.reading import columns
from blockproof.estimators import InputError, LimitError

DATA = {"b": list("AABBCCDD"), "z": [1, 0] * 4, "y": [12, 10, 23, 20, 35, 30, 46, 40]}
ROWS = [[*DATA], *map(list, zip(*DATA.values(), strict=True))]
FRAME = pd.DataFrame(DATA).astype({"b": object})
CSV = FRAME.to_csv(index=False).encode()
BASE = pytest.approx((4, (5 / 6) ** 0.5))


def answer(file, **options):
    found = analyse("y", "z", "b", data=file, **options).estimators["hybrid_general"]
    return found.estimate, found.se


def zipped(members):
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return buffer.getvalue()


def ods(more=""):
    def cell(value):
        kind = 'o:value-type="string"' if isinstance(value, str) else f'o:value-type="float" o:value="{value}"'
        return f"<t:table-cell {kind}><x:p>{value}</x:p></t:table-cell>"

    spaces = {"o": "office", "t": "table", "x": "text"}
    names = " ".join(f'xmlns:{k}="urn:oasis:names:tc:opendocument:xmlns:{v}:1.0"' for k, v in spaces.items())
    rows = "".join(f"<t:table-row>{''.join(map(cell, row))}</t:table-row>" for row in ROWS)
    return zipped({"content.xml": f'<o:body {names}><t:table t:name="one">{rows}{more}</t:table></o:body>'})


def xls(path):
    book = xlwt.Workbook()
    sheet = book.add_sheet("one")
    for number, row in enumerate(ROWS):
        for place, value in enumerate(row):
            sheet.write(number, place, value)
    sheet.write(65535, 255, "stray")
    book.save(path)


def xlsx(path, **cells):
    book = openpyxl.Workbook()
    for row in ROWS:
        book.active.append(row)
    for name, value in cells.items():
        book.active[name] = value
    book.save(path)


def binary_ids(path):
    ids = pa.array([uuid.UUID(int=ord(label) << 120 | 255).bytes for label in DATA["b"]], pa.uuid())
    pyarrow.parquet.write_table(pa.table(DATA | {"b": ids}), path)


FAR = (
    '<t:table-row t:number-rows-repeated="1000000"><t:table-cell t:number-columns-repeated="16384"/></t:table-row>'
    '<t:table-row><t:table-cell t:number-columns-repeated="16383"/>'
    "<t:table-cell><x:p>x</x:p></t:table-cell></t:table-row>"
)
PACKED = {
    "gzip": gzip.compress(CSV),
    "bzip2": bz2.compress(CSV),
    "xz": lzma.compress(CSV),
    "Zstandard": pa.compress(CSV, "zstd", asbytes=True),
    "zip": zipped({"README.txt": "About", "__MACOSX/._a.csv": "", "data/a.csv": CSV}),
    "zip of gzip": zipped({"a.csv.gz": gzip.compress(CSV)}),
    "ods with a far cell": ods(FAR),
}
WRITERS = {
    "xls with a far cell": xls,
    "xlsx with far cells": lambda path: xlsx(path, XFD1="note", XFD1048576="stray", E2="=1+1"),
    "rds": lambda path: rdata.write_rds(path, FRAME),
    "RData": lambda path: rdata.write_rda(path, {"other": FRAME[["y"]], "trial": FRAME}, compression="xz"),
    "SAS transport": lambda path: pyreadstat.write_xport(FRAME, path),
    "Feather": pl.DataFrame(DATA).cast({"b": pl.Categorical}).write_ipc,
    "Arrow stream": pl.DataFrame(DATA).write_ipc_stream,
    "binary ids": binary_ids,
}


@pytest.mark.parametrize("name", [*PACKED, *WRITERS])
def test_each_container_gives_the_answer_and_half_of_it_is_refused(write, name):
    file = write(PACKED.get(name, b""), "saved")
    if name in WRITERS:
        WRITERS[name](file)
    assert answer(file) == BASE
    with pytest.raises(InputError):
        answer(write(file.read_bytes()[: file.stat().st_size // 2], "cut"))


@pytest.mark.skipif(not shutil.which("Rscript"), reason="R is absent")
def test_what_r_itself_saves(tmp_path):
    program = """
    y <- c(12, 10, 23, 20, 35, 30, 46, 40)
    trial <- data.frame(b = as.character(rep(4:1, each = 2)), z = factor(rep(1:0, 4)), y = y)
    levelled <- transform(trial, y = factor(y)); counted <- transform(trial, y = 8:1); fit <- lm(y ~ z, trial)
    gap <- rbind(trial, data.frame(b = NA, z = NA, y = NA))
    save(trial, levelled, counted, gap, fit, file = "all.RData"); saveRDS(trial, "text.rds", ascii = TRUE)
    """
    subprocess.run(["Rscript", "-e", program], cwd=tmp_path, check=True)
    with pytest.raises(InputError, match="sheet="):
        answer(tmp_path / "all.RData")
    assert answer(tmp_path / "text.rds") == BASE
    for name, expected in {"trial": BASE, "levelled": BASE, "gap": BASE, "counted": (1, 0)}.items():
        assert answer(tmp_path / "all.RData", sheet=name, drop_incomplete=True) == expected


def test_a_zip_of_several_tables(write):
    file = write(zipped({"a.csv": b"x", "b.csv": CSV}))
    with pytest.raises(InputError, match=r"'a.csv' and 'b.csv'.*sheet="):
        answer(file)
    assert answer(file, sheet="b.csv") == BASE


@pytest.mark.parametrize(("stored", "stale", "read"), [("", 1, 0), ("", 0, 0), ("0", 1, 0), ("12", 1, 1), ("12", 0, 1)])
def test_a_formula_that_was_never_calculated(write, tmp_path, stored, stale, read):
    xlsx(tmp_path / "book.xlsx", C2="=11+1")
    with zipfile.ZipFile(tmp_path / "book.xlsx") as book:
        parts = {name: book.read(name).decode() for name in book.namelist()}
    for old, new in {"<v />": f"<v>{stored}</v>", "<v></v>": f"<v>{stored}</v>", 'Load="1"': f'Load="{stale}"'}.items():
        parts = {name: part.replace(old, new) for name, part in parts.items()}
    if read:
        assert answer(write(zipped(parts))) == BASE
    else:
        with pytest.raises(InputError, match="Cell C2"):
            answer(write(zipped(parts)), drop_incomplete=True)


@pytest.mark.parametrize(
    ("content", "words"),
    [
        (gzip.compress(b"0" * 2**20) * 5000, "1,000,000 characters"),
        (gzip.compress(b"1\n" * 2**19) * 5000, "20,000,000 rows"),
        (gzip.compress(gzip.compress(gzip.compress(gzip.compress(CSV)))), "3 times"),
        (
            ods(
                '<t:table-row t:number-rows-repeated="99999999"><t:table-cell><x:p>1</x:p></t:table-cell></t:table-row>'
            ),
            "rows",
        ),
    ],
    ids=range(4),
)
def test_a_bomb_is_refused(write, content, words):
    with pytest.raises(LimitError, match=words):
        answer(write(content))


def test_limits_count_unpacked_bytes(write, tmp_path, monkeypatch):
    monkeypatch.setattr(columns, "MAX_BYTES", 10**5)
    repeated = pa.DictionaryArray.from_arrays([0] * 8, ["a" * 20_000])
    pyarrow.parquet.write_table(pa.table(DATA | {"b": repeated}), tmp_path / "a.parquet")
    for file in (write(bz2.compress(CSV * 2000), "a"), write(zipped({"a": CSV * 2000}), "b"), tmp_path / "a.parquet"):
        with pytest.raises(LimitError, match="unpacked"):
            answer(file)
