"""FMI models, whose values come from the rows of tables."""
