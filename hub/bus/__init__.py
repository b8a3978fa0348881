"""How the nodes of a cluster reach one another. Any message may be lost."""
