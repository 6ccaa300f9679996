"""Several rows for one patient: finding them, ordering them, describing and merging them."""
