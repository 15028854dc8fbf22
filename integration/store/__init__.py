"""The SQL record: order books, schedule versions, the audit trail and the outbox."""
