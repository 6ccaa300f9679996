"""Words that all pages and reports share, and numbers and lists as they stand in sentences."""

from collections.abc import Sequence

RESEARCH_ONLY = (
    "For research only. This is not a medical device, and not for decisions about a patient's care."
)


def percent(share: float) -> str:
    """Return a level or a threshold as a percentage with no needless digits: "95%", "97.5%"."""
    return f"{100 * share:.4g}%"


def share_text(share: float) -> str:
    """Return a share as a whole percentage, but never 0% or 100% for what is only close to it."""
    if 0 < share <= 0.005:
        return "under 1%"
    if 0.995 <= share < 1:
        return "over 99%"
    return f"{share:z.0%}"


def joined(phrases: Sequence[str]) -> str:
    """Return "a", "a and b", or "a, b and c"."""
    if len(phrases) == 1:
        return phrases[0]
    return f"{', '.join(phrases[:-1])} and {phrases[-1]}"
