"""Run the example notebook in an empty folder, and see that it leaves Gerber files. An argument keeps a copy."""

import os
import sys
import tempfile
from pathlib import Path

import nbformat
from nbclient import NotebookClient

notebook = nbformat.read(Path(__file__).parents[1] / "docs/guide/cell-to-gerber.ipynb", as_version=4)
os.environ["PATH"] = os.pathsep.join([str(Path(sys.executable).parent), os.environ["PATH"]])
with tempfile.TemporaryDirectory() as folder:
    NotebookClient(notebook, timeout=600, resources={"metadata": {"path": folder}}).execute()
    assert list(Path(folder).glob("board/fabrication/*.gbr"))
outputs = [output for cell in notebook.cells for output in cell.get("outputs", ())]
assert not [output.text for output in outputs if output.get("name") == "stderr" and "Warning" in output.text]
assert sum("image/png" in output.get("data", {}) for output in outputs) == 3
for copy in sys.argv[1:]:
    nbformat.write(notebook, copy)
print("The notebook runs.")
