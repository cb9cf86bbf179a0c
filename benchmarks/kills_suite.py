"""Kills during writes, commits, loads and backups, while the cache is written, and while a history is cut."""

from pathlib import Path

from .kills import (
    kill_during_backups,
    kill_during_commits,
    kill_during_replacements,
    kill_during_writes,
    kill_while_caching,
    kill_while_forgetting,
)

_KILLS = 100


def run(folder: Path) -> None:
    store = folder / "store"
    writes = kill_during_writes(store, _KILLS)
    print(f"{_KILLS} kills during writes: all {writes:,} acknowledged writes are there, and none in part")
    print(f"{kill_while_caching(store, 1)} kills while the cache is written, one at each step: the same closure")
    print(f"{kill_during_backups(store, 2)} kills during backups: the store is unharmed, and a backup whole or absent")
    for name, kill in (
        ("commit", kill_during_commits),
        ("load --replace", kill_during_replacements),
        ("--forget-before", kill_while_forgetting),
    ):
        print(
            f"{kill(folder / kill.__name__, 1)} kills during {name}, one at each step: each state is as before or after"
        )
