"""A deep copy that keeps numpy's views as views: the plant and the observer work in place."""

import io
import pickle
from types import FunctionType, MappingProxyType

import numpy as np

from lie_adaptive_control.model import Vehicle
from lie_adaptive_control.settings import BodySettings

# These never change, so the copy shares them.
_SHARED = (FunctionType, MappingProxyType, Vehicle, BodySettings)


def _view(base, shape, dtype, offset, strides):
    return np.ndarray(shape, dtype, base.ravel(order="K"), offset, strides)


def copied(original):
    shared, stream = [], io.BytesIO()

    class Writer(pickle.Pickler):
        def persistent_id(self, value):
            if isinstance(value, _SHARED):
                shared.append(value)
                return len(shared) - 1
            return None

        def reducer_override(self, value):
            if not (isinstance(value, np.ndarray) and isinstance(value.base, np.ndarray)):
                return NotImplemented
            base = value.base
            if not (base.flags.forc and value.size):
                return NotImplemented
            offset = value.ctypes.data - base.ctypes.data
            return _view, (base, value.shape, value.dtype, offset, value.strides)

    class Reader(pickle.Unpickler):
        def persistent_load(self, index):
            return shared[index]

    Writer(stream, 4).dump(original)
    stream.seek(0)
    return Reader(stream).load()
