"""Scope, confidence and support: definitions 7 to 9 of the fact-checking paper."""

from .scopes import AGGREGATES, Scopes
from .tables import ScopeRow, ScopeTable, reaches, tidy
from .weighing import ScopeCalculator

__all__ = ["AGGREGATES", "ScopeCalculator", "ScopeRow", "ScopeTable", "Scopes", "reaches", "tidy"]
