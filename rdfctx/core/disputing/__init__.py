"""Questions about sources that disagree, put to a reasoner. All of them pool the sources."""

from .beliefs import Disputing as Disputing
