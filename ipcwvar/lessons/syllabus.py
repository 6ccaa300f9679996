"""The lessons, in order, by their names in the URL."""

from ipcwvar.lessons import (
    bagging,
    bias_correction,
    censoring,
    closing_date,
    coverage,
    geometry,
    intervals,
    jackknife,
    trees,
)

LESSONS = {
    "censoring": censoring.LESSON,
    "bagging": bagging.LESSON,
    "jackknife": jackknife.LESSON,
    "geometry": geometry.LESSON,
    "intervals": intervals.LESSON,
    "bias-correction": bias_correction.LESSON,
    "trees": trees.LESSON,
    "coverage": coverage.LESSON,
    "closing-date": closing_date.LESSON,
}
# A link may give one of these by its number, from 1. They keep it wherever they stand above.
NUMBERED_LESSONS = (
    *("censoring", "jackknife", "geometry", "intervals"),
    *("bias-correction", "trees", "coverage", "closing-date"),
)
