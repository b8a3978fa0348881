"""The access rules that many operations have."""

from hub_protocol import Access
from hub_protocol.identity import ADMIN_SCOPE, MEMBER_SCOPE

READ, WRITE, EXECUTE = Access(right="read"), Access(right="write"), Access(right="execute")
COMMENT, MANAGE, SHARE = Access(right="comment"), Access(right="manage"), Access(right="share")
ADMIN, MEMBER = Access(scopes=(ADMIN_SCOPE,)), Access(scopes=(MEMBER_SCOPE,))
