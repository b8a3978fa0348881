"""Accounts: invitations, passwords, OpenID Connect, and disabling people."""
