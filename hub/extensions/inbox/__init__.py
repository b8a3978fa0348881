"""Each person's and bot's mentions, replies and invitations, and their e-mail."""
