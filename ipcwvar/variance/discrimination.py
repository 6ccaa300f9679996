"""How well predicted risks put patients in order: the AUC and the concordance index."""

from typing import NamedTuple

import numpy as np

from ipcwvar.arrays import FloatArray, IntArray
from ipcwvar.survival.checking import CheckingWeights
from ipcwvar.survival.outcome import CENSORED, COMPETING
from ipcwvar.variance.performance import Statistic, undefined

_NO_WEIGHT = 1e-15  # what rounding leaves of none


def auc(weights: CheckingWeights, risk: FloatArray, folds: IntArray | None = None) -> Statistic:
    """Return the area under the ROC curve, or NaN without both cases and controls.

    It is the chance that a case, who had the event, has a higher risk than a control, who did not.
    Ties count half. Only patients of one fold are compared: each fold's fit has its own baseline,
    which is lowest where the fold took the most events away.
    """
    is_case = weights.has_event
    _, ranks = np.unique(risk, return_inverse=True)
    # For each patient, the weight of all their partners, and of those with whom the order is right.
    partners = np.zeros(len(risk))
    rightly_ordered = np.zeros(len(risk))
    for rows in _rows_by_fold(folds, len(risk)):
        cases = weights.shares[rows] * is_case[rows]
        controls = weights.shares[rows] * ~is_case[rows]
        if cases.any() and controls.any():
            partners[rows] = np.where(is_case[rows], controls.sum(), cases.sum())
            rightly_ordered[rows] = partners[rows] * np.where(
                is_case[rows],
                share_below(ranks[rows], controls),
                1 - share_below(ranks[rows], cases),
            )
    all_pairs = weights.shares @ partners / 2  # each is counted from both of its ends
    if not all_pairs:
        return undefined(weights)
    area = float(weights.shares @ rightly_ordered / 2 / all_pairs)
    return Statistic(
        area, weights.influence((rightly_ordered - area * partners) / all_pairs), weights
    )


def concordance(
    weights: CheckingWeights, risk: FloatArray, folds: IntArray | None = None
) -> Statistic:
    """Return Uno's concordance index up to the horizon (Uno et al., 2011), within folds as `auc`.

    It is the chance that of two patients, the one who has the event sooner has the higher risk. A
    competing event counts as never having it (Wolbers et al., 2014). As in R's survival, the
    standard error takes the censoring weights as known.
    """
    outcome = weights.outcome
    _, risks = np.unique(risk, return_inverse=True)
    entry = np.zeros(len(risk)) if outcome.entry is None else outcome.entry
    _, ranks = np.unique([outcome.time, entry], return_inverse=True)
    # Doubled ranks leave room to put a censoring just after the events that it is tied with.
    ends, entries = 2 * ranks.reshape(2, -1)
    everyone = weights.sampling_weights
    cases = weights.shares * weights.has_event
    # A case's partners were followed just as long, and so have the case's censoring weight.
    cases_for_both = cases**2 / everyone
    kinds_of_pairs = [_Pairs(ends, cases_for_both, ends + (outcome.status == CENSORED), everyone)]
    if outcome.entry is not None:  # those who had yet to enter are no partners
        kinds_of_pairs.append(_Pairs(ends, cases_for_both, entries + 1, -everyone * (entry > 0)))
    if outcome.has_competing:  # those who had a competing event by then are
        competing = weights.shares * (outcome.status == COMPETING) * (outcome.time <= weights.tau)
        kinds_of_pairs.append(_Pairs(-ends - 1, cases, -ends, competing))

    rightly_ordered, all_pairs = sums = np.zeros((2, len(risk)))
    for rows in _rows_by_fold(folds, len(risk)):
        for pairs in kinds_of_pairs:
            sums[:, rows] += pairs.by_patient(rows, risks)
    total = all_pairs.sum() / 2  # each is counted from both of its ends
    if not total > _NO_WEIGHT:
        return undefined(weights)
    index = float(rightly_ordered.sum() / 2 / total)
    return Statistic(index, (rightly_ordered - index * all_pairs) / total, weights)


class _Pairs(NamedTuple):
    """Each patient as a case, paired with every partner whose time is later."""

    case_times: IntArray
    case_weights: FloatArray
    partner_times: IntArray
    partner_weights: FloatArray

    def by_patient(self, rows: IntArray, risks: IntArray) -> FloatArray:
        """Return the weight of each row's pairs among ``rows``: in the right order, and all."""
        times = np.append(self.case_times[rows], self.partner_times[rows])
        risks = np.tile(risks[rows], 2)
        nothing = np.zeros(len(rows))
        cases = np.append(self.case_weights[rows], nothing)
        partners = np.append(nothing, self.partner_weights[rows])
        sums = cases * _weight_of_sooner(-times, -risks, partners)
        sums += partners * _weight_of_sooner(times, risks, cases)
        return np.asarray(sums[:, : len(rows)] + sums[:, len(rows) :])


def _rows_by_fold(folds: IntArray | None, n_patients: int) -> list[IntArray]:
    if folds is None:
        return [np.arange(n_patients)]
    return [np.flatnonzero(folds == fold) for fold in np.unique(folds)]


def _weight_of_sooner(times: IntArray, risks: IntArray, weights: FloatArray) -> FloatArray:
    """Return, for each patient, the weight of those with a lower time: the riskier, and all.

    A tie in risk counts half. Each pair is counted at the first bit in which their times differ.
    """
    _, times = np.unique(times, return_inverse=True)
    risks = risks.max() - risks  # so that the riskier come first
    n_risks = risks.max() + 1
    of_riskier = np.zeros(len(times))
    for bit in range(int(times.max()).bit_length()):
        is_later = (times >> bit) & 1 == 1
        block_starts = (times >> (bit + 1)) * n_risks
        keys = block_starts + risks
        order = np.argsort(keys[~is_later])
        sooner_keys = keys[~is_later][order]
        running = np.append(0, np.cumsum(weights[~is_later][order]))
        riskier = running[np.searchsorted(sooner_keys, keys[is_later], "left")]
        as_risky = running[np.searchsorted(sooner_keys, keys[is_later], "right")]
        before_block = running[np.searchsorted(sooner_keys, block_starts[is_later])]
        of_riskier[is_later] += (riskier + as_risky) / 2 - before_block
    of_all = np.append(0, np.cumsum(np.bincount(times, weights)))[times]
    return np.array([of_riskier, of_all])


def share_below(ranks: IntArray, weights: FloatArray) -> FloatArray:
    """Return, for each patient, the share of the weights at lower ranks. A tie counts half."""
    weight_by_rank = np.bincount(ranks, weights)
    weight_below = np.cumsum(weight_by_rank) - weight_by_rank / 2
    return weight_below[ranks] / weight_by_rank.sum()
