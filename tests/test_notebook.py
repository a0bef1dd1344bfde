"""The manual's notebook runs from its first cell to its last."""

import nbclient
import nbformat
import pytest
from tiny import ROOT


@pytest.mark.slow
def test_the_notebook_goes_from_downloads_to_a_figure(example_data, tmp_path):
    example_data("gorkha2015/insar")
    notebook = nbformat.read(ROOT / "docs/notebook.ipynb", 4)
    nbclient.execute(notebook, cwd=str(tmp_path), timeout=900)
    shown = [output.get("data", {}) for cell in notebook.cells for output in cell.get("outputs", [])]
    assert sum("image/png" in each for each in shown) == 2
    assert any("Mw 7." in each.get("text/plain", "") for each in shown)
    assert (tmp_path / "gorkha.pdf").exists() and (tmp_path / "gorkha.fsp").exists()
