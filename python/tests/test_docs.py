import os
import re
from pathlib import Path

import pytest

PROJECT = Path(__file__).parents[2]


@pytest.mark.parametrize("page", ["README.md", "docs/python.md"])
def test_the_examples_run(page, tmp_path, monkeypatch):
    """A page's examples run in order, as in one notebook. What they claim, they assert."""
    monkeypatch.chdir(tmp_path)
    examples = re.findall(
        r"^```python\n(.*?)^```", (PROJECT / page).read_text(), flags=re.DOTALL | re.MULTILINE
    )
    assert examples
    if os.environ.get("DRUID_SKIP_GPU") == "1" and any('"gpu"' in example for example in examples):
        pytest.skip("DRUID_SKIP_GPU=1")
    variables = {}
    for number, example in enumerate(examples, start=1):
        exec(compile(example, f"{page}, example {number}", "exec"), variables)  # noqa: S102
