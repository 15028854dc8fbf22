"""The records of held lots, so that the ends of holds are found without reading every hold."""

from alembic import op
from sqlalchemy import text

revision = "0009"
down_revision = "0008"


def upgrade() -> None:
    held = text("""(old_value LIKE '%"on_hold"\\:true%' OR old_value LIKE '%"status":"held"%')""")
    columns = ["action", "plant", "sequence"]
    op.create_index("audit_of_held", "audit", columns, sqlite_where=held, postgresql_where=held)
