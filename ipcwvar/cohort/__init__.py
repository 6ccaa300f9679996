"""From a table to patients: the roles of its columns, and what looks wrong in them."""
