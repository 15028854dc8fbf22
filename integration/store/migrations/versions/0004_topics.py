"""When a plant's events last spoke of each topic."""

from alembic import op
from sqlalchemy import BigInteger, Column, Text

revision = "0004"
down_revision = "0003"


def upgrade() -> None:
    op.create_table(
        "topics",
        Column("plant", Text, primary_key=True),
        Column("topic", Text, primary_key=True),
        Column("time", BigInteger, nullable=False),
    )
