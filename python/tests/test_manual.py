"""The manual's page works as it is written."""

import re
from pathlib import Path

import pandas
import polars

PAGE = Path(__file__).resolve().parents[2] / "docs/python.md"


def test_the_page_takes_a_codec_to_a_chart(command):
    text, names = PAGE.read_text(encoding="utf-8"), {"__name__": "page"}
    for code in re.findall(r"```python\n(.*?)```", text, re.DOTALL):
        exec(code, names)
    command(*re.search(r"^meshbench (check .*)", text, re.MULTILINE)[1].split())
    assert Path("rd.pdf").read_bytes().startswith(b"%PDF")
    assert "Delta" in Path("results/charts/walk-kg.svg").read_text(encoding="utf-8")
    results = names["run"].results
    errors = polars.DataFrame(results).filter(curve="Delta")["kg"].to_list()
    assert len(errors) == 5 and errors == sorted(errors, reverse=True) and errors[-1] < 0.05
    assert pandas.DataFrame(results)["bpvf"].dtype == float
