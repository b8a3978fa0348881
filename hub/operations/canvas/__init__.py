"""`canvas.*`: reading, changing, exporting and importing a workspace."""
