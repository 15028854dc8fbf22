"""Lots by the form in which near matches agree, and each plant's timer."""

from alembic import op
from sqlalchemy import BigInteger, Column, Text, text

from integration.store.books import match_key

revision = "0002"
down_revision = "0001"

_ROWS_A_STATEMENT = 5_000


def upgrade() -> None:
    op.add_column("lots", Column("match_key", Text, nullable=False, server_default=""))
    connection = op.get_bind()
    lots = connection.execute(text("SELECT plant, lot_id FROM lots")).all()
    change = text("UPDATE lots SET match_key = :key WHERE plant = :plant AND lot_id = :lot_id")
    for first in range(0, len(lots), _ROWS_A_STATEMENT):
        some = lots[first : first + _ROWS_A_STATEMENT]
        connection.execute(
            change, [{"key": match_key(i), "plant": p, "lot_id": i} for p, i in some]
        )
    op.create_index("lots_by_match", "lots", ["plant", "match_key"])
    op.create_table(
        "timers",
        Column("plant", Text, primary_key=True),
        Column("due", BigInteger),
        Column("not_before", BigInteger, nullable=False),
    )
