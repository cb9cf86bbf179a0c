"""The shard of each fact. It follows from the text of its terms, so all shards agree without a common dictionary."""

import zlib
from collections.abc import Collection, Iterator

import numpy as np

from ...columns.arrays import Flags, Ints, TermIds, grown, unique, where
from ...columns.joins import among
from ...model.terms.dictionary import Dictionary
from ...model.terms.term import Term
from .rewriting import shard_name

ALL_SHARDS = -1
# A term is crowded when its facts alone would be this part of a shard's fair share.
_CROWD_SHARE = 8


def _mix_bits(values: Ints) -> Ints:
    """A checksum is linear, and without this, like names would get like remainders."""
    for multiplier in 0x85EBCA6B, 0xC2B2AE35:
        values = (values ^ values >> 16) * np.uint32(multiplier)
    mixed: Ints = values ^ values >> 16
    return mixed


class FactPlacement:
    """A fact lives with the owner of its key. Once the key is crowded, all its arguments pick the shard instead.

    Triples with one of the `unspread` predicates always stay with the owner of their subject.
    """

    def __init__(self, dictionary: Dictionary, shards: int, unspread: Collection[Term], smallest_crowd: int) -> None:
        self.shards, self._dictionary, self._smallest_crowd = shards, dictionary, smallest_crowd
        self._unspread = dictionary.encode_all(unspread)
        # By term. A hash is never 0, which marks those that have not been needed yet.
        self._hashes: Ints = np.zeros(0, np.uint32)
        self._counts: Ints = np.zeros(0, np.int32)
        self._counted = 0
        self.crowded: TermIds = np.zeros(0, np.int64)
        names = dictionary.encode_all(list(map(shard_name, range(shards))))
        self._hashes = grown(self._hashes, len(dictionary))
        self._hashes[names] = np.arange(shards) + shards

    def hashes(self, terms: TermIds) -> Ints:
        self._hashes = grown(self._hashes, len(self._dictionary))
        if (found := self._hashes.take(terms)).all():
            return found
        new = unique(terms.compress(found == 0))
        sums = np.fromiter(map(zlib.crc32, map(str.encode, self._dictionary.decode(new))), np.uint32, len(new))
        self._hashes[new] = np.maximum(_mix_bits(sums), 1)
        return self._hashes.take(terms)

    def owners(self, terms: TermIds) -> Ints:
        return (self.hashes(terms) % np.uint32(self.shards)).view(np.int32)

    def _may_spread(self, facts: TermIds, are_triples: bool) -> Flags:
        return ~among(facts[1], self._unspread) if are_triples else np.ones(facts.shape[1], np.bool_)

    def homes(self, facts: TermIds, key: int, are_triples: bool) -> Ints:
        """`facts` has just the arguments, and `key` is a position among them."""
        homes = self.owners(facts[key])
        if len(self.crowded) and len(rows := among(facts[key], self.crowded).nonzero()[0]):
            rows = rows.compress(self._may_spread(facts.take(rows, axis=1), are_triples))
            mixed = np.zeros(len(rows), np.uint32)
            for column in facts:
                mixed = _mix_bits(mixed + self.hashes(column.take(rows)))
            homes[rows] = mixed % np.uint32(self.shards)
        return homes

    def count(self, facts: TermIds, key: int, are_triples: bool) -> TermIds:
        """Take note of new facts, and give the keys that they make crowded."""
        self._counts, self._counted = grown(self._counts, len(self._dictionary)), self._counted + facts.shape[1]
        keys = facts[key].compress(self._may_spread(facts, are_triples))
        np.add.at(self._counts, keys, np.int32(1))
        most = max(self._smallest_crowd, self._counted // (_CROWD_SHARE * self.shards))
        keys = unique(keys.compress(self._counts.take(keys) > most))
        return keys.compress(~among(keys, self.crowded)) if self.shards > 1 else keys[:0]

    def mark_crowded(self, terms: TermIds) -> None:
        self.crowded = np.union1d(self.crowded, terms)

    def split(self, block: Ints, homes: Ints) -> Iterator[tuple[int, Ints]]:
        """Each shard that gets some of the rows, with those rows."""
        everywhere = homes == ALL_SHARDS
        for shard in range(self.shards):
            if (chosen := everywhere | (homes == shard)).any():
                yield shard, where(block, chosen)
