"""Scope, confidence and support: definitions 7 to 9 of the fact-checking paper."""

from .scopes import AGGREGATES, Scopes
from .tables import Row, ScopeTable, reaches, tidy
from .weighing import Weighing

__all__ = ["AGGREGATES", "Row", "ScopeTable", "Scopes", "Weighing", "reaches", "tidy"]
