import re

import pytest

from bench import Bench


@pytest.fixture
def bench(tmp_path):
    with Bench(tmp_path) as parts:
        yield parts
    if (tmp_path / "daemon.log").exists():
        assert not re.search("Traceback|ERROR", parts.log()), parts.log()
