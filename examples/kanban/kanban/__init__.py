"""An example extension: tickets on a kanban board."""
