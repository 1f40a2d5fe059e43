"""What a satellite account may be called. Its name heads columns beside the other effects."""

_TAKEN = (
    *("output", "value_added", "income", "income_at_residence", "household_income"),
    *("jobs", "jobs_at_residence", "commuters", "account", "region", "industry", "effect"),
)
_ENDINGS = ("direct", "indirect", "induced", "within", "spillover", "feedback", "low", "high")


def fault_in_name(name: str) -> str | None:
    if name in _TAKEN:
        return f'a satellite account cannot be called "{name}", as another effect is'
    if ending := next((end for end in _ENDINGS if name.endswith(f"_{end}")), None):
        return f'the ending of "{name}" would be mistaken for the part "{ending}" of an effect'
    return None
