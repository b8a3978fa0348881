"""`history.*`: what happened in a workspace, and the ways back."""
