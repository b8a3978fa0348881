"""`hub demo`: one workspace that has a part of everything. It is an ordinary client."""
