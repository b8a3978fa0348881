"""How the servers of a cluster reach one another. Any message may be lost."""
