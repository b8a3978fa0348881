"""What the accounts extension declares."""

from hub.api import Extension
from hub.api.people import DIRECTORY
from hub.extensions.accounts.account_rows import AccountDirectory
from hub.extensions.accounts.administration import administration
from hub.extensions.accounts.oidc import Oidc
from hub.extensions.accounts.own_account import own_account
from hub.extensions.accounts.passwords import Passwords
from hub.extensions.accounts.routes import ROUTES
from hub.extensions.accounts.sessions import Sessions
from hub.extensions.accounts.settings import AccountSettings
from hub.extensions.accounts.side_tables import MIGRATIONS, metadata

extension = Extension("accounts", is_shared=True)
extension.include(administration, own_account)
extension.settings(AccountSettings)
extension.side_tables(metadata, migrations=MIGRATIONS)
extension.service(Passwords)
extension.service(Sessions)
extension.service(Oidc)
extension.provide(DIRECTORY, AccountDirectory())
for method, path, function in ROUTES:
    extension.public_route(method, path)(function)
