"""What the codes of standard classifications take in, and how to count each activity once."""

from accounts.classifications.codes import Scope, are_codes, scope, scopes
from accounts.classifications.overlaps import Separation, meet, separate
from accounts.classifications.standards import Scheme

__all__ = ["Scheme", "Scope", "Separation", "are_codes", "meet", "scope", "scopes", "separate"]
