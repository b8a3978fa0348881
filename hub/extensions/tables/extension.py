"""What the tables extension declares."""

from hub.api import Extension
from hub.extensions.tables.importing import importing
from hub.extensions.tables.rule import TableRule
from hub.extensions.tables.worker_pool import TableWorkers

# A spoke or an extension may have had this namespace before the hub did.
extension = Extension("tables", is_shared=True)
extension.include(importing)
extension.event_rule(TableRule())
extension.service(TableWorkers)
