import pytest

import ssm_jax as ssm
from tests.realtime import example


@pytest.fixture(scope="session")
def serial():
    return ssm.replay(example.model(), example.vintages(), **example.OPTIONS)
