import os
import threading

import pytest

from fastfunc.runtime.forks import per_process


@pytest.mark.filterwarnings("ignore:.*fork.*:DeprecationWarning")
def test_a_child_does_not_inherit_a_held_lock():
    lock = per_process(threading.Lock)
    with lock():
        if not (child := os.fork()):
            os._exit(lock().locked())
        assert lock().locked()
    assert os.waitpid(child, 0)[1] == 0
