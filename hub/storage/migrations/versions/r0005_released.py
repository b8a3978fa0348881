"""No change to the core's tables. A released hub's database is at this revision."""

revision = "0005"
down_revision = "0003"


def upgrade() -> None:
    pass
