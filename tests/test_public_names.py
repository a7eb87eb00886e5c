import re
from operator import attrgetter
from pathlib import Path

import ssm_jax as ssm

REFERENCE = Path(__file__).parents[1] / "docs" / "reference"


def test_the_reference_lists_exactly_the_public_names_and_all_load():
    text = "\n".join(page.read_text("utf-8") for page in REFERENCE.glob("*.md"))
    listed = re.findall(r"^::: ssm_jax\.(\S+)$", text, re.M)
    public = [*ssm.__all__, *(f"figures.{name}" for name in ssm.figures.__all__)]
    assert sorted([*listed, "figures"]) == sorted(public)
    assert all(attrgetter(name)(ssm) is not None for name in listed)
