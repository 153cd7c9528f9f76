from pathlib import Path

import pytest

pytestmark = pytest.mark.slow

NOTEBOOK = Path(__file__).parents[2] / "examples" / "quickstart.ipynb"


@pytest.fixture(scope="module")
def outputs(require, environment, tmp_path_factory):
    """Each code cell's outputs, by the cell's id."""
    require("nbclient", "nbformat", "ipykernel")
    import nbformat
    from nbclient import NotebookClient

    folder = tmp_path_factory.mktemp("notebook")
    for data in NOTEBOOK.parent.glob("*.jsonl"):
        (folder / data.name).symlink_to(data)
    options = "--conf spark.ui.enabled=false --conf spark.driver.bindAddress=127.0.0.1"
    notebook = nbformat.read(NOTEBOOK, as_version=4)
    NotebookClient(notebook, timeout=600, startup_timeout=180).execute(
        cwd=folder, env=environment | {"PYSPARK_SUBMIT_ARGS": f"{options} pyspark-shell"}
    )
    return {cell.id: cell.outputs for cell in notebook.cells if cell.cell_type == "code"}


def printed(outputs):
    return "".join(one.text for one in outputs if one.get("name") == "stdout")


def shown(outputs):
    (result,) = (one for one in outputs if one.output_type == "execute_result")
    return result.data["text/html"]


def test_progress_shows_as_plain_output(outputs):
    assert "Making features of 66 and 66 documents" in printed(outputs["fit"])
    assert "Tries 1 to" in printed(outputs["match"])


def test_the_model_and_its_plan_show_as_tables(outputs):
    assert "Confident pairs</td>" in shown(outputs["fit"])
    assert "λ_cut</td>" in shown(outputs["plan"]) and "66 × 66" in shown(outputs["plan"])


def test_the_matches_the_lexicon_and_an_explanation_show(outputs):
    assert "de-flughafen-streik" in shown(outputs["match"])
    assert "<td>und</td>" in shown(outputs["lexicon"])
    assert "rostock</td>" in shown(outputs["explain"])
