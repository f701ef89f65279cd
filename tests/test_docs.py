import re
from pathlib import Path

import pytest
from helpers import ROOT

from mcpt.config import schema
from mcpt.results.quantities import QUANTITIES


def page(name):
    return (ROOT / "docs" / f"{name}.md").read_text("utf-8")


def test_the_guides_python_runs(command):
    Path("link.yaml").write_text(command("example", "link")[1], "utf-8")
    names = {}
    for snippet in re.findall(r"```python\n(.*?)```", page("guide"), re.DOTALL):
        exec(snippet, names)
    assert float(names["data"].path_loss_db.sel(gap_m=10)) == pytest.approx(97.83, abs=0.01)
    names["data"].close()


def test_every_key_and_quantity_is_documented():
    keys = {key for section in schema.KEYS_UNDER.values() for key in getattr(section, "model_fields", ())}
    assert not [key for key in keys if key not in page("config")]
    assert not [name for name in QUANTITIES if "stderr" not in name and f"`{name}`" not in page("format")]
