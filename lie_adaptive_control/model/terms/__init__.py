"""The effects on a vehicle. Each file here lists its `TERMS`, and needs no entry anywhere else."""

from importlib import import_module
from pkgutil import iter_modules

from ..term import Term

TERMS: dict[str, Term] = {
    term.name: term
    for module in iter_modules(__path__)
    for term in import_module(f".{module.name}", __name__).TERMS
}
