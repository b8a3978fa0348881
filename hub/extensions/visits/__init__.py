"""When each person last saw a workspace, and what others have changed since."""
