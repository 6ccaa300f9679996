"""What earlier releases got wrong, so that their other numbers can still be compared."""


def without_further_rows(table):
    """Return today's table without the measure that `validate` has gained since."""
    if "measure" not in table:
        return table
    return table[table.measure != "concordance"].reset_index(drop=True)


def had_no_mcse(measure, estimate):
    return measure.startswith("coverage") and estimate in (0, 1)


def with_corrected_mcse(released, today):
    """Return a released table in which a coverage of 0 or 1 has today's Monte Carlo SE, not 0."""
    if "mcse" not in released:
        return released
    was_wrong = list(map(had_no_mcse, released.measure, released.estimate))
    assert (today.mcse[was_wrong] > 0).all()
    return released.assign(mcse=released.mcse.mask(was_wrong, today.mcse))
