"""Figures compile in a two-column LaTeX page, fit it, and keep legible type."""

import re
import subprocess

import pytest
from common import meshbench

ODD_NAME = r"50% $x_1$ & {\y} #~^"
PAGE = r"""\documentclass[twocolumn]{article}
\usepackage{graphicx,pgfplots}
\pgfplotsset{compat=1.16}
\pagestyle{empty}
\begin{document}
Text.
\begin{%(float)s}\centering %(content)s\end{%(float)s}
\end{document}
"""


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    folder = tmp_path_factory.mktemp("latex")
    sequences = [f"--seq=synth:{kind}:vertices=200,frames=8" for kind in ("figure", "cloth")]
    codecs = [f"--codec={name}" for name in ("draco", "harmonic", "wavelet", "pca", "meshopt")]
    meshbench("run", *sequences, *codecs, "--out", folder)
    return folder


@pytest.mark.parametrize("form", ["pdf", "tex", "png"])
@pytest.mark.parametrize(("size", "environment"), [("column", "figure"), ("page", "figure*")])
def test_a_figure_fits_its_column(run, tmp_path, form, size, environment):
    curves = [f"--curve={name}" for name in ("harmonic", f"draco={ODD_NAME}", "wavelet", "pca")]
    options = ["--size", size, "--metric=surface_rms", "--x-range=2..20"]
    meshbench("plot", run, *curves, *options, "--out", tmp_path / f"rd.{form}")
    content = r"\input{rd.tex}" if form == "tex" else rf"\includegraphics{{rd.{form}}}"
    (tmp_path / "page.tex").write_text(PAGE % {"float": environment, "content": content})
    command = ["pdflatex", "-halt-on-error", "-interaction=nonstopmode", "page.tex"]
    log = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, check=True).stdout
    assert not re.search("Overfull|too large|Warning|warning", log), log
    if form != "png":
        words = subprocess.check_output(
            ["pdftotext", "-bbox", "page.pdf", "-"], cwd=tmp_path, text=True
        )
        assert ">50%<" in words
        top, bottom = re.search(r'yMin="([\d.]+)".*yMax="([\d.]+)">harmonic<', words).groups()
        assert float(bottom) - float(top) >= 7
