"""The lessons, in order, by their names in the URL."""

from ipcwvar.lessons import (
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
    "jackknife": jackknife.LESSON,
    "geometry": geometry.LESSON,
    "intervals": intervals.LESSON,
    "bias-correction": bias_correction.LESSON,
    "trees": trees.LESSON,
    "coverage": coverage.LESSON,
    "closing-date": closing_date.LESSON,
}
