"""A store that is asked in place. This imports little, since every command and knowledge base may name one."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, NamedTuple

if TYPE_CHECKING:
    from ..network.selecting import Selector


class RemoteStore(NamedTuple):
    selector: "Selector"
    graphs: Sequence[str] = ()
    excluded: Sequence[str] = ()


class InPlace:
    """What an `Endpoint` is to a knowledge base. `fetched` is how many triples its last question took from it."""

    _store: RemoteStore
    fetched = 0
