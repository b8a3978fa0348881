"""The access rules that many operations have."""

from hub_protocol import Access
from hub_protocol.identity import ADMIN_SCOPE

READ, WRITE, EXECUTE = Access(right="read"), Access(right="write"), Access(right="execute")
ADMIN = Access(scopes=(ADMIN_SCOPE,))
