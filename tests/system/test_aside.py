import math
import os

import pytest

from mcpt.runtime.aside import call_aside


def test_a_call_runs_in_another_process_and_its_error_is_raised_here():
    assert call_aside(os.getpid) == call_aside(os.getpid) != os.getpid()
    with pytest.raises(ValueError):
        call_aside(math.sqrt, -1)
    assert call_aside(math.sqrt, 4) == 2
