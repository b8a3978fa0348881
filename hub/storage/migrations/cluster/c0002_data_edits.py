"""The log may now hold `DataEdited`. No table changes: this keeps an older hub from starting."""

revision = "c0002"
down_revision = "c0001"


def upgrade() -> None:
    pass
