"""Configurations move to a table of their own, and a plant names its one by the hash."""

from alembic import op
from sqlalchemy import Column, Text, text

from schemas.jsontext import sha256

revision = "0003"
down_revision = "0002"


def upgrade() -> None:
    op.create_table(
        "configurations",
        Column("hash", Text, primary_key=True),
        Column("body", Text, nullable=False),
    )
    connection = op.get_bind()
    for plant in connection.scalars(text("SELECT id FROM plants")).all():
        body = connection.scalar(text("SELECT config FROM plants WHERE id = :id"), {"id": plant})
        values = {"id": plant, "hash": sha256(body), "body": body}
        connection.execute(text("INSERT INTO configurations VALUES (:hash, :body)"), values)
        connection.execute(text("UPDATE plants SET config = :hash WHERE id = :id"), values)
