"""A first look at a case: what is odd in it, which studies its data supports, and a run of each."""

from gridstudies.survey.check import CaseCheck, check_case
from gridstudies.survey.studies import try_study

__all__ = ["CaseCheck", "check_case", "try_study"]
