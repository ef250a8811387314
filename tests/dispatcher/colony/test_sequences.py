import numpy as np
import pytest

from dispatcher.colony.effort import SearchError
from dispatcher.colony.sequences import checked


def test_a_sequence_that_repeats_an_item_does_not_pass():
    with pytest.raises(SearchError):
        checked(np.array([0, 0, 2], np.int32), 3)
