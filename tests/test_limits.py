"""Small files that would unfold into gigabytes are refused by a process that has only one."""

import gzip
import subprocess
import sys
import zipfile

import openpyxl
import pytest

IRIS = "!variables x !shocks e !equations "
DYNARE = "var x; varexo e;\n"
MODELS = {
    "lag.model": IRIS + "x = x{-100000000} + e;",
    "window.model": IRIS + "x = movsum(movsum(movsum(movsum(e, 99), 99), 99), 99);",
    "states.model": "!variables !for <1:60> !do x? !end !shocks e "
    "!equations !for <1:60> !do x? = 0.5*x?{-500} + e; !end",
    "range.model": IRIS + "!for <1:1e10> !do x = e; !end",
    "nesting.model": IRIS + "x = " + "exp(" * 100_000 + "e" + ")" * 100_000 + ";",
    "lag.mod": DYNARE + "model; x = x(-100000000) + e; end;",
    "doubling.mod": DYNARE + '@#define a = "x"\n@#for k in 1:99\n@#define a = a + a\n@#endfor\n',
    "range.mod": DYNARE + "@#for k in 1:10000000000\nx\n@#endfor\n",
}
TABLES = {
    "span.csv": "period,x\n1,1\n900000000,2\n",
    "ragged.csv": "," * 100_000 + "\n" * 100_000,
}
READER = """
import resource, sys
import ssm_jax as ssm

resource.setrlimit(resource.RLIMIT_DATA, (2**30, 2**30))
for path in sys.argv[1:]:
    try:
        ssm.read_model(path) if path.endswith((".mod", ".model")) else ssm.read_data(path)
    except (ssm.DataError, ssm.ModelError) as error:
        print(path, "limit" in str(error) or "at most" in str(error))
"""


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux enforces the cap")
def test_limits_are_met_before_memory_runs_out(tmp_path):
    for name, text in (MODELS | TABLES).items():
        (tmp_path / name).write_text(text)
    for name in ("huge.csv", "huge.model"):
        with (tmp_path / name).open("wb") as file:
            file.truncate(2**32)
    (tmp_path / "packed.csv.gz").write_bytes(gzip.compress(bytes(2**20)) * 4000)
    book = openpyxl.Workbook()
    book.active["XFD1"] = book.active["A1048576"] = 1
    book.save(tmp_path / "corners.xlsx")
    with zipfile.ZipFile(tmp_path / "packed.xlsx", "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("[Content_Types].xml", "")
        archive.infolist()[0].file_size = 2**31 - 1  # as its directory declares it

    names = sorted(path.name for path in tmp_path.iterdir())
    child = subprocess.run(
        [sys.executable, "-c", READER, *names], cwd=tmp_path, capture_output=True, text=True
    )
    assert child.stdout.splitlines() == [f"{name} True" for name in names], child.stderr
