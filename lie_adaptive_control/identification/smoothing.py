from .windows import Comparison  # noqa: F401
