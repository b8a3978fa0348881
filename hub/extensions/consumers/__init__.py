"""Programs that read events from a cursor which the hub keeps."""
