"""How the checkers say that a computed figure is not the one they get."""

from collections.abc import Iterator

from headframe_runtime.rules import Rule, Violation


def agrees(
    kind: str, subject: str, claimed: float, recomputed: float, unit: str = "", slack: float = 1e-9
) -> Iterator[Violation]:
    """Yield a violation unless the two are within `slack` plus a millionth."""
    if claimed != recomputed:
        rule = Rule(kind, subject, f"the {kind.replace('_', ' ')} of {subject}", "", recomputed, unit, "exact")
        yield from rule.check(claimed, slack)
