"""A snapshot as one file: its large arrays, which are mapped and not read, and a pickle of all that holds them."""

import io
import pickle
import sys
from collections import defaultdict, deque
from itertools import count
from types import FunctionType
from typing import Any, BinaryIO

import numpy as np

from ...columns.arrays import Ints
from ...core.snapshot import Snapshot
from ...model.terms.dictionary import Dictionary, numbering
from ...options import Options
from ...support.reporter import Reporter
from .mapped_file import BLOCK, ArrayWriter, Damaged, MappedFile

_PACKAGE = __name__.partition(".")[0]
# A pickle can call whatever it can name, so it may name only values and the classes that hold a closure.
# The closure's code is in these places, and a cache is stale when any of it changes.
CODE = ("support", "columns", "model", "options", "xsd", "expressions", "formats", "chase", "core")
_OWN_MODULES = tuple(f"{_PACKAGE}.{name}." for name in CODE)
_VALUES = {
    "builtins": "set frozenset list dict tuple int float str bool slice range",
    "collections": "defaultdict Counter OrderedDict deque",
    "functools": "partial",
    "decimal": "Decimal",
    "fractions": "Fraction",
    "re": "_compile",
}
_WITH_EFFECTS = tuple(f"{_PACKAGE}.{name}." for name in ("support.extras", "core.output", "core.questions"))


def write_image(snapshot: Snapshot, warnings: list[str], file: BinaryIO, header: dict[str, Any]) -> None:
    arrays, objects = ArrayWriter(file), io.BytesIO()
    # Tables, views and rules all refer to each other, and pickle follows the references by recursion.
    earlier_limit = sys.getrecursionlimit()
    sys.setrecursionlimit(max(earlier_limit, 10_000))
    try:
        _Pickler(objects, arrays).dump((snapshot.chased, warnings))
    finally:
        sys.setrecursionlimit(earlier_limit)
    data = np.frombuffer(objects.getbuffer(), np.uint8)
    arrays.finish(header | {"objects": [arrays.add(data), len(data)]})


def read_image(file: MappedFile, options: Options, reporter: Reporter) -> tuple[Snapshot, list[str]]:
    file.verify()
    offset, size = file.header["objects"]
    unpickler = _Unpickler(io.BytesIO(file.array(offset, "u1", (size,)).data))
    unpickler.given = {"_mapped": file.array, "_reporter": lambda: reporter}
    chased, warnings = unpickler.load()
    return Snapshot(options, chased), warnings


class _Pickler(pickle.Pickler):
    def __init__(self, file: BinaryIO, arrays: ArrayWriter) -> None:
        super().__init__(file, protocol=5)
        self._arrays = arrays

    def reducer_override(self, value: Any) -> Any:
        if isinstance(value, Reporter):
            return _reporter, ()
        if isinstance(value, np.ndarray):
            if value.dtype.hasobject:
                return _objects, (value.ravel().tolist(), value.shape)
            if value.nbytes < BLOCK:
                return _small, (value.tobytes(), value.dtype.str, value.shape)
            return _mapped, (self._arrays.add(value), value.dtype.str, value.shape)
        if isinstance(value, np.generic):
            return type(value.item()), (value.item(),)
        if isinstance(value, Dictionary):
            return Dictionary, (), value.packed(), None, None, Dictionary.unpack
        if type(value) is defaultdict and isinstance(getattr(value.default_factory, "__self__", None), count):
            return _numbering, (list(value),)
        return NotImplemented


class _Unpickler(pickle.Unpickler):
    given: dict[str, Any]

    def find_class(self, module: str, name: str) -> Any:
        if module == __name__ and name in _MAKERS:
            return self.given.get(name) or _MAKERS[name]
        if (module, name) == ("builtins", "getattr"):
            return _method
        if name in _VALUES.get(module, "").split():
            return super().find_class(module, name)
        if (
            f"{module}.".startswith(_OWN_MODULES)
            and "__" not in module + name
            and _is_own(found := super().find_class(module, name))
        ):
            return found
        raise Damaged(f"it names {module}.{name}")


def _is_own(thing: object) -> bool:
    """Of formats/, which reads and writes files, only classes of values are."""
    module = getattr(thing, "__module__", "") + "."
    if not isinstance(thing, type | FunctionType) or not module.startswith(_OWN_MODULES):
        return False
    if module.startswith(_WITH_EFFECTS):
        return False
    return isinstance(thing, type) or not module.startswith(f"{_PACKAGE}.formats.")


def _method(owner: object, name: str) -> Any:
    """In place of `getattr`, by which pickle finds a bound method."""
    is_lookup = type(owner) in (dict, defaultdict, list) and name in ("get", "__getitem__")
    if not is_lookup and (name.startswith("__") or not _is_own(getattr(type(owner), name, None))):
        raise Damaged(f"it names the method {name}")
    return getattr(owner, name)


def _numbering(keys: list[Any]) -> defaultdict[Any, int]:
    numbers = numbering()
    deque(map(numbers.__getitem__, keys), maxlen=0)
    return numbers


def _small(data: bytes, dtype: str, shape: tuple[int, ...]) -> Ints:
    return np.frombuffer(bytearray(data), dtype).reshape(shape).copy()


def _objects(items: list[Any], shape: tuple[int, ...]) -> Ints:
    return np.fromiter(items, object, len(items)).reshape(shape)


def _mapped(offset: int, dtype: str, shape: tuple[int, ...]) -> None:
    """Only a name in the pickle. `read_image` gives the function."""


def _reporter() -> None:
    """Likewise, since each process has its own."""


_MAKERS = {maker.__name__: maker for maker in (_numbering, _small, _objects, _mapped, _reporter)}
