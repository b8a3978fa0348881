"""A person's corrections of how tables were read. They hold in one workspace."""
