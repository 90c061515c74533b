"""Why cells of Zheng's tables differ from ours."""

EARLY_SIGNALS = (
    "The thesis says that it drops every run with a signal in the 1,000 periods before the "
    "change. At frequent false alarms almost no run would be left, so it probably kept some. They "
    "start nearer the limit, which shortens delays, most of all for small shifts. In GLR's rows "
    "up to 200 the gap is wider than that accounts for, and the rest is not understood: the "
    "printed delay at a shift of 0.25 leaps from 29 to 44 between limits where ours rises by 8%."
)
AIMED_AT = (
    "The thesis prints the run length that it aimed at, not the one that it got. This limit lies "
    "just under the score of one whole count (3.769 for 7, 6.537 for 9), where run lengths jump."
)
NEXT_LIMIT = (
    "Whole counts allow no limit with this run length. Tocsin takes the next one above; the "
    "thesis took one below, as its equal rows show (Shewhart from 100 to 600 is the limit that "
    "gives 220, and the CUSUM for 800 and 1,000 is the one that gives 779)."
)
EARS = (
    "The text lacks the thesis's limits, and Tocsin's err toward fewer signals at this mean, by 10 "
    "to 20%. After a large shift EARS signals at once or else very late, so the mean of its delays "
    "is noisy, and jumps with the whole count that the limit demands."
)
EWMA = (
    "After a small shift the delay follows the in-control run length closely, so the thesis's "
    "limits were probably higher than ours; the text lacks them. It speaks of a barrier, but its "
    "equations have none, and with one the delays after large shifts are up to 27% too short."
)
NEXT_ZIP_LIMIT = (
    "The statistic takes few values, and the lowest limit that gives 500 or more gives about 600. "
    "The thesis does not print its own."
)


def for_rival(kind: str, size: list[str], every: float) -> str:
    if kind == "GLR" or (kind == "CUSUM" and size == ["0.5"] and every <= 200):
        return EARLY_SIGNALS
    if kind == "Shewhart" or (kind == "CUSUM" and size == ["2.5"]):
        return NEXT_LIMIT
    return {"EARS": EARS, "EWMA": EWMA}.get(kind, "")
